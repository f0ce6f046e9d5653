/* Turning each user of a fleet into an account. */
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "config/config.h"
#include "config/shell.h"

enum {
	MAX_USERS_SIZE = 64 << 20
};

struct listing {
	struct config_accounts *accounts;
	void *names; /* a tree of the accounts' names */
};

static int
compare_names(const void *a, const void *b)
{
	return strcmp(a, b);
}

static void
keep_name(void *name)
{
	(void)name;
}

/* Adds a copy of MODEL under NAME, or returns NULL if there is an account of that name. */
static struct config_account *
add_account(struct listing *listing, const struct config_account *model, const char *name)
{
	struct config_accounts *accounts = listing->accounts;

	if (tfind(name, &listing->names, compare_names) != NULL)
		return NULL;
	accounts->items = memory_grow(accounts->items, accounts->count, sizeof(*accounts->items));
	struct config_account *account = &accounts->items[accounts->count++];
	config_account_copy(account, model);
	free(account->name);
	account->name = memory_copy_string(name);
	memory_check(tsearch(account->name, &listing->names, compare_names));
	return account;
}

static void
expand(char **place, const char *user)
{
	struct buffer expanded = { 0 };
	const char *rest = *place;

	if (rest == NULL)
		return;
	for (const char *mark; (mark = strstr(rest, "%u")) != NULL; rest = mark + 2)
		buffer_format(&expanded, "%.*s%s", (int)(mark - rest), rest, user);
	buffer_append_string(&expanded, rest);
	free(*place);
	*place = memory_copy_string(buffer_string(&expanded));
	buffer_free(&expanded);
}

static void
add_user(struct listing *listing, const struct config_account *fleet, const char *user)
{
	/* The name can become part of a path, and a reader, where "@" would make it a group. */
	if (!config_is_name(user) || strchr(user, '/') != NULL || user[0] == '.' ||
	    user[0] == '@') {
		log_line("warning: [fleet %s]: \"%.100s\" is not a user name, and is skipped",
		         fleet->name, user);
		return;
	}

	struct config_account *account = add_account(listing, fleet, user);
	if (account == NULL)
		return;
	account->fleet = memory_copy_string(fleet->name);
	account->user = memory_copy_string(user);
	free(account->users_command);
	account->users_command = NULL;
	expand(&account->trust.gnupg_home, user);
	for (size_t i = 0; i < account->trust.certs.count; i++)
		expand(&account->trust.certs.items[i], user);
	for (size_t i = 0; i < account->readers.count; i++)
		expand(&account->readers.items[i], user);
}

static bool
add_fleet(struct listing *listing, const struct config_account *fleet, struct error *error)
{
	struct shell_limits limits = { MAX_USERS_SIZE, fleet->timeout, -1 };
	struct buffer output = { 0 };
	bool ok = shell_run("users_command", fleet->users_command, limits, &output, error) ||
	          FAIL(error, "[fleet %s]: %s", fleet->name, error->text);

	file_decode_text(&output);
	if (ok && bytes_find_byte(buffer_bytes(&output), '\0') < output.size)
		ok = FAIL(error, "[fleet %s]: users_command printed a NUL: expected a user a line",
		          fleet->name);
	for (struct reader lines = { .rest = buffer_bytes(&output) }; ok && lines.rest.size > 0;) {
		struct bytes line = bytes_trim(reader_line(&lines));
		char *user = memory_format("%.*s", (int)line.size, (const char *)line.data);

		if (line.size > 0)
			add_user(listing, fleet, user);
		free(user);
	}
	buffer_free(&output);
	return ok;
}

bool
config_list_accounts(const struct config *config, struct config_accounts *accounts,
                     struct names *failed, struct error *error)
{
	struct listing listing = { .accounts = accounts };
	bool ok = true;

	*accounts = (struct config_accounts){ 0 };
	for (size_t i = 0; i < config->account_count; i++)
		add_account(&listing, &config->accounts[i], config->accounts[i].name);
	for (size_t i = 0; i < config->fleet_count; i++) {
		if (add_fleet(&listing, &config->fleets[i], error))
			continue;
		ok = false;
		if (failed != NULL)
			names_add(failed, config->fleets[i].name);
	}
	tdestroy(listing.names, keep_name);
	return ok;
}
