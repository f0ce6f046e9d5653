/* The configuration's commands: those that give a secret, and those that list a fleet. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "config/config.h"
#include "unit.h"

#define LOGIN "host = localhost\nmaster_user = master\npassword_file = secret\n"

static char *
secret_of(const char *command, unsigned timeout, int cancel, struct error *error)
{
	struct config_account account = { .password_command = memory_copy_string(command),
		                          .timeout = timeout };
	char *secret = config_secret(&account, cancel, error);

	config_account_clear(&account);
	return secret;
}

static void
assert_secret(const char *command, const char *expected)
{
	struct error error;
	char *secret = secret_of(command, 60, -1, &error);

	assert_string_equal(secret != NULL ? secret : error.text, expected);
	config_wipe(secret);
}

static void
test_a_secret_is_the_first_line(void **state)
{
	(void)state;
	assert_secret("printf ' a # b \\r\\nsecond\\n' # note", " a # b ");
	assert_secret("cat; echo no input", "no input");
	assert_secret("echo", "password_command gives no password in its first line");
	assert_secret("echo hunter2; exit 3", "password_command exited with status 3");
	assert_secret("yes", "password_command printed more than 32768 bytes");
}

static void
test_a_command_has_default_signals(void **state)
{
	sigset_t blocked;

	(void)state;
	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&blocked);
	sigaddset(&blocked, SIGUSR1);
	sigprocmask(SIG_BLOCK, &blocked, NULL);
	assert_secret("kill -PIPE $$; echo alive", "password_command was ended by signal 13");
	assert_secret("grep -c 'SigBlk:.0*$' /proc/self/status", "1");
}

static void
test_a_command_is_bounded_in_time(void **state)
{
	struct error error;
	int cancel = eventfd(1, EFD_CLOEXEC);

	(void)state;
	assert_null(secret_of("sleep 600", 1, -1, &error));
	assert_non_null(strstr(error.text, "did not end"));
	assert_null(secret_of("sleep 600", 600, cancel, &error));
	assert_non_null(strstr(error.text, "was stopped"));
	close(cancel);
}

static bool
list(const char *text, struct config_accounts *accounts, struct names *failed)
{
	struct error error;
	struct config *config =
		config_parse("/srv/mailproof.conf", bytes_from_string(text), &error);

	assert_non_null(config);
	bool ok = config_list_accounts(config, accounts, failed, &error);
	config_free(config);
	return ok;
}

static void
test_users_become_accounts(void **state)
{
	struct config_accounts accounts;

	(void)state;
	assert_true(list("[fleet f]\n" LOGIN "certs = %u/certs\nreaders = %u, @staff\n"
	                 "users_command = printf ' ann \\r\\n\\nown\\nann\\n$(id)%%u\\n"
	                 "..\\na/b\\n@staff\\na\\033b\\ncaf\\351\\n'\n"
	                 "[account own]\nuser = other\n" LOGIN,
	                 &accounts, NULL));
	assert_int_equal(accounts.count, 3);
	assert_string_equal(accounts.items[0].user, "other");
	assert_string_equal(accounts.items[1].user, "ann");
	assert_string_equal(accounts.items[1].fleet, "f");
	assert_string_equal(accounts.items[1].readers.items[0], "ann");
	assert_string_equal(accounts.items[2].trust.certs.items[0], "/srv/$(id)%u/certs");
	config_accounts_free(&accounts);
}

static void
test_a_failed_fleet_spoils_no_other(void **state)
{
	struct config_accounts accounts;
	struct names failed = { 0 };

	(void)state;
	assert_false(list("[fleet bad]\nusers_command = echo half; false\n" LOGIN
	                  "[fleet odd]\nusers_command = printf 'ann\\0ben\\0'\n" LOGIN
	                  "[fleet good]\nusers_command = seq 10000\n" LOGIN,
	                  &accounts, &failed));
	assert_int_equal(accounts.count, 10000);
	assert_true(failed.count == 2 && !names_contain(&failed, "good"));
	config_accounts_free(&accounts);
	names_free(&failed);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_secret_is_the_first_line),
		cmocka_unit_test(test_a_command_has_default_signals),
		cmocka_unit_test(test_a_command_is_bounded_in_time),
		cmocka_unit_test(test_users_become_accounts),
		cmocka_unit_test(test_a_failed_fleet_spoils_no_other),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
