#include "cli/trust_options.h"

#include <stdlib.h>
#include <string.h>

#include "config/value.h"

struct trust_settings
trust_options_defaults(void)
{
	return (struct trust_settings){ .decrypt = true,
		                        .policy.max_message_size = VERIFY_DEFAULT_MAX_SIZE };
}

static bool
set_string(char **place)
{
	free(*place);
	*place = memory_copy_string(optarg);
	return true;
}

static bool
take(struct trust_settings *settings, int option, struct error *error)
{
	switch (option) {
	case 'C':
	case 'K':
		names_add(option == 'C' ? &settings->certs : &settings->smime_keys, optarg);
		return true;
	case 'G':
		return set_string(&settings->gnupg_home);
	case 'P':
		return set_string(&settings->smime_password_file);
	case 'T':
		settings->gnupg_trust_all = strcmp(optarg, "all") == 0;
		return settings->gnupg_trust_all || strcmp(optarg, "valid") == 0 ||
		       FAIL(error, "expected valid or all");
	case 'W':
		return value_date(optarg, &settings->policy.allow_weak_before, error);
	case 'M':
		return value_size(optarg, &settings->policy.max_message_size, error);
	default:
		settings->system_ca = true;
		return true;
	}
}

bool
trust_options_take(struct trust_settings *settings, const struct invocation *invocation, int option)
{
	struct error error;

	if (option == '?')
		command_bad_option(invocation);
	else if (!take(settings, option, &error))
		command_misuse(invocation, "\"%s\": %s", optarg, error.text);
	else
		return true;
	return false;
}
