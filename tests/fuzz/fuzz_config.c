/* The configuration file, in any encoding, and the patterns that it gives. */
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "config/config.h"
#include "fuzz.h"

#define PATH "/etc/mailproof/fuzz.conf"

/* What the rest of the program takes for granted of an account that was accepted. */
static void
examine(const struct config_account *account)
{
	struct config_account copy;
	int secrets = (account->password_file != NULL) + (account->password_command != NULL) +
	              (account->token_command != NULL);

	if (secrets != 1 || !config_is_name(account->name) || account->port == 0 ||
	    account->port > UINT16_MAX || account->mailboxes.count == 0 ||
	    (account->tls == CONFIG_TLS_NONE && !config_is_loopback(account->host)))
		abort();
	config_account_copy(&copy, account);
	if (!config_same_login(&copy, account) || !config_same_trust(&copy.trust, &account->trust))
		abort();
	config_watches(&copy, "INBOX/Lists.2025");
	config_watches(&copy, account->name);
	config_account_clear(&copy);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct buffer text = { 0 };
	struct error error;

	buffer_append(&text, (struct bytes){ data, size });
	file_decode_text(&text);
	struct config *config = config_parse(PATH, buffer_bytes(&text), &error);
	if (config == NULL && strncmp(error.text, PATH ":", strlen(PATH ":")) != 0)
		abort();
	for (size_t i = 0; config != NULL && i < config->account_count; i++)
		examine(&config->accounts[i]);
	for (size_t i = 0; config != NULL && i < config->fleet_count; i++)
		examine(&config->fleets[i]);
	config_free(config);
	buffer_free(&text);
	return 0;
}
