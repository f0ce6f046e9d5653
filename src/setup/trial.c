#include "setup/trial.h"

static const char *
advise_on_secret(const struct config_account *account)
{
	if (account->password_file != NULL)
		return "Put the password in the first line of that file, and let the daemon's user "
		       "read it.";
	return "Run the command as the daemon's user: it must print the secret and exit with 0, "
	       "asking nothing.";
}

static const char *
advise_on_refusal(const struct config_account *account)
{
	if (account->token_command != NULL)
		return "Check the user name, and that the token is fresh and allows IMAP.";
	if (account->master_user != NULL)
		return "Check the master's password, that the server knows the master user, and "
		       "that "
		       "this user exists.";
	return "Check the user name and the password. Hosted accounts often need an app password, "
	       "or token_command.";
}

static const char *
advise(const struct config_account *account, enum imap_stage stage)
{
	switch (stage) {
	case IMAP_STAGE_SECRET:
		return advise_on_secret(account);
	case IMAP_STAGE_CONNECT:
		return "Check the host and the port, and that the server runs. Port 993 goes with "
		       "tls = implicit, and 143 with starttls.";
	case IMAP_STAGE_TLS:
		return "Make host the name in the server's certificate, and give a private CA as "
		       "ca_file. Port 993 goes with tls = implicit, and 143 with starttls.";
	case IMAP_STAGE_REFUSED:
		return advise_on_refusal(account);
	default:
		return "Look for the cause in the server's log, and try again.";
	}
}

bool
trial_run(struct trial *trial, const struct config_account *account)
{
	enum imap_stage stage;
	struct imap_folders folders = { 0 };

	*trial = (struct trial){ 0 };
	struct imap *imap = imap_open(account, -1, &stage, &trial->error);
	bool ok = imap != NULL && imap_list(imap, &folders, &trial->error);
	if (ok) {
		for (size_t i = 0; i < folders.count; i++)
			names_add(&trial->folders, folders.items[i].name);
		trial->idle = imap_can(imap, "IDLE");
		trial->notify = imap_can(imap, "NOTIFY");
		imap_folders_free(&folders);
	} else {
		trial->advice = advise(account, stage);
	}
	imap_close(imap);
	return ok;
}
