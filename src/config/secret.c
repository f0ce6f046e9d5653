/* An account's password or token: the first line of a file or of a command's output. */
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "config/config.h"
#include "config/shell.h"

enum {
	MAX_SECRET_SIZE = 32768
};

char *
config_secret(const struct config_account *account, int cancel, struct error *error)
{
	struct shell_limits limits = { MAX_SECRET_SIZE, account->timeout, cancel };
	bool token = account->token_command != NULL;
	const char *source = token ? "token_command" : "password_command";
	struct buffer text = { 0 };
	char *secret = NULL;
	bool ok;

	/* All the room at once, so that growing leaves no copy behind. */
	buffer_reserve(&text, (size_t)2 * MAX_SECRET_SIZE);
	if (account->password_file != NULL) {
		source = account->password_file;
		ok = file_read(source, MAX_SECRET_SIZE, &text, error);
	} else {
		ok = shell_run(source, token ? account->token_command : account->password_command,
		               limits, &text, error);
	}

	size_t used = text.size;
	file_decode_text(&text);
	size_t length = strcspn(buffer_string(&text), "\r\n");
	if (ok && length > 0)
		secret = memory_check(strndup(buffer_string(&text), length));
	else if (ok)
		error_format(error, "%s gives no %s in its first line", source,
		             token ? "token" : "password");
	explicit_bzero(text.data, used > text.size ? used : text.size);
	buffer_free(&text);
	return secret;
}

void
config_wipe(char *secret)
{
	if (secret != NULL)
		explicit_bzero(secret, strlen(secret));
	free(secret);
}
