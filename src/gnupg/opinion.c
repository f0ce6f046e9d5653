#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/file.h"
#include "gnupg/context.h"
#include "gnupg/gnupg.h"
#include "openpgp/packet.h"

enum {
	VERIFY_SECONDS = 60
};

static bool
write_file(const char *home, const char *name, struct bytes content, struct error *error)
{
	char *path = memory_format("%s/%s", home, name);
	bool ok = file_replace(path, content, 0600, error);

	free(path);
	return ok;
}

static int
remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
	(void)status;
	(void)type;
	(void)place;
	return remove(path);
}

static enum gnupg_opinion
read_result(gpgme_ctx_t context, gpgme_error_t result, struct error *words)
{
	gpgme_signature_t signature =
		result == 0 ? gpgme_op_verify_result(context)->signatures : NULL;

	gnupg_fail(words, "GnuPG says",
	           signature != NULL ? signature->status
	           : result != 0     ? result
	                             : GPG_ERR_NO_DATA);
	if (signature == NULL)
		return GNUPG_UNABLE;
	switch (gpgme_err_code(signature->status)) {
	case GPG_ERR_NO_ERROR:
		error_format(words, "GnuPG says: Good signature");
		return GNUPG_GOOD;
	case GPG_ERR_KEY_EXPIRED:
	case GPG_ERR_SIG_EXPIRED:
	case GPG_ERR_CERT_REVOKED:
		return GNUPG_GOOD_BUT_LAPSED;
	case GPG_ERR_UNSUPPORTED_ALGORITHM:
		return GNUPG_UNABLE;
	default:
		return GNUPG_BAD;
	}
}

static enum gnupg_opinion
ask(const char *home, struct bytes signature, struct bytes content, struct error *words)
{
	struct gnupg gnupg;

	if (!gnupg_open(&gnupg, home, VERIFY_SECONDS, words))
		return GNUPG_UNABLE;
	gpgme_data_t detached = gnupg_input(signature);
	gpgme_data_t text = gnupg_input(content);
	enum gnupg_opinion opinion = read_result(
		gnupg.context, gpgme_op_verify(gnupg.context, detached, text, NULL), words);
	gnupg_close(&gnupg);
	gpgme_data_release(detached);
	gpgme_data_release(text);
	return opinion;
}

enum gnupg_opinion
gnupg_opinion(struct bytes certificate, struct bytes signature, struct bytes content,
              struct error *words)
{
	const char *scratch = getenv("TMPDIR");
	enum gnupg_opinion opinion = GNUPG_UNABLE;
	struct packet packet;

	if (packet_next(&(struct reader){ .rest = signature }, &packet) &&
	    bytes_start_with(packet.body, "\x06")) {
		error_format(words, "GnuPG does not read version 6");
		return GNUPG_UNABLE;
	}

	char *home = memory_format("%s/mailproof-XXXXXX",
	                           scratch != NULL && scratch[0] == '/' ? scratch : "/tmp");
	if (mkdtemp(home) == NULL) {
		error_format_errno(words, "cannot make %s", home);
	} else {
		if (write_file(home, "gpg.conf",
		               bytes_from_string("no-autostart\ntrust-model always\n"), words) &&
		    write_file(home, "pubring.gpg", certificate, words))
			opinion = ask(home, signature, content, words);
		nftw(home, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
	}
	free(home);
	return opinion;
}
