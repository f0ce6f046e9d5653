/*
 * What mailproof is compared with. Each form prints a rate a second.
 *
 *   reference socket PORT USER COUNT    one UID FETCH of all COUNT messages, read and thrown away
 *   reference sodium | openssl          the bare Ed25519 check
 *   reference gpgme | rnp FOLDER        a verify loop over the sample that `mail` left in FOLDER;
 *                                       for gpgme, GNUPGHOME must hold the certificate
 */
#include <err.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <gpgme.h>
#include <openssl/evp.h>
#include <rnp/rnp.h>
#include <sodium.h>

#include "base/file.h"

#define LOOP_SECONDS 1.0

static struct buffer content;
static struct buffer signature;
static uint8_t public_key[crypto_sign_PUBLICKEYBYTES];

static double
seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static double
rate_of(bool (*verify)(void *context), void *context)
{
	double start = seconds();
	long count = 0;

	for (; seconds() - start < LOOP_SECONDS; count++) {
		if (!verify(context))
			errx(2, "the signature does not verify");
	}
	return (double)count / (seconds() - start);
}

/* Reads to the end of file, which LOGOUT brings. */
static double
rate_of_socket(const char *port, const char *user, double count)
{
	struct sockaddr_in address = { .sin_family = AF_INET,
		                       .sin_port = htons((uint16_t)strtoul(port, NULL, 10)),
		                       .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	char *commands = memory_format("a LOGIN %s secret\r\nb EXAMINE INBOX\r\n"
	                               "c UID FETCH 1:* BODY.PEEK[]\r\nd LOGOUT\r\n",
	                               user);
	static char data[1 << 18];
	double start = seconds();
	double total = 0;
	int server = socket(AF_INET, SOCK_STREAM, 0);

	if (server < 0 || connect(server, (struct sockaddr *)&address, sizeof(address)) != 0 ||
	    !file_write_descriptor(server, bytes_from_string(commands)))
		err(2, "port %s", port);
	for (ssize_t size; (size = read(server, data, sizeof(data))) > 0;)
		total += (double)size;
	if (total < count * 3000)
		errx(2, "the server sent too little");
	free(commands);
	return count / (seconds() - start);
}

static void
sign_a_digest(void)
{
	uint8_t secret_key[crypto_sign_SECRETKEYBYTES];

	if (sodium_init() < 0)
		errx(2, "cannot start libsodium");
	crypto_sign_keypair(public_key, secret_key);
	buffer_append_string(&content, "thirty-two bytes, as is a digest");
	crypto_sign_detached(buffer_reserve(&signature, crypto_sign_BYTES), NULL, content.data,
	                     content.size, secret_key);
	signature.size = crypto_sign_BYTES;
}

static bool
verify_with_sodium(void *context)
{
	(void)context;
	return crypto_sign_verify_detached(signature.data, content.data, content.size,
	                                   public_key) == 0;
}

static bool
verify_with_openssl(void *key)
{
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	bool ok = EVP_DigestVerifyInit(context, NULL, NULL, NULL, key) == 1 &&
	          EVP_DigestVerify(context, signature.data, signature.size, content.data,
	                           content.size) == 1;

	EVP_MD_CTX_free(context);
	return ok;
}

static bool
verify_with_gpgme(void *context)
{
	gpgme_data_t text = NULL;
	gpgme_data_t detached = NULL;
	bool ok = gpgme_data_new_from_mem(&text, (char *)content.data, content.size, 0) == 0 &&
	          gpgme_data_new_from_mem(&detached, (char *)signature.data, signature.size, 0) ==
	                  0 &&
	          gpgme_op_verify(context, detached, text, NULL) == 0 &&
	          gpgme_op_verify_result(context)->signatures->status == 0;

	gpgme_data_release(text);
	gpgme_data_release(detached);
	return ok;
}

static bool
verify_with_rnp(void *context)
{
	rnp_input_t text = NULL;
	rnp_input_t detached = NULL;
	rnp_op_verify_t operation = NULL;
	bool ok = rnp_input_from_memory(&text, content.data, content.size, false) == 0 &&
	          rnp_input_from_memory(&detached, signature.data, signature.size, false) == 0 &&
	          rnp_op_verify_detached_create(&operation, context, text, detached) == 0 &&
	          rnp_op_verify_execute(operation) == 0;

	rnp_op_verify_destroy(operation);
	rnp_input_destroy(text);
	rnp_input_destroy(detached);
	return ok;
}

static double
rate_of_library(const char *name, const char *folder)
{
	struct error error;
	gpgme_ctx_t gpgme;
	rnp_input_t keys;
	rnp_ffi_t rnp;

	if (chdir(folder) != 0 || !file_read("sample", SIZE_MAX, &content, &error) ||
	    !file_read("sample.sig", SIZE_MAX, &signature, &error))
		err(2, "%s", folder);
	if (strcmp(name, "gpgme") == 0) {
		if (gpgme_check_version(NULL) == NULL || gpgme_new(&gpgme) != 0)
			errx(2, "cannot start GPGME");
		return rate_of(verify_with_gpgme, gpgme);
	}
	if (rnp_ffi_create(&rnp, "GPG", "GPG") != 0 ||
	    rnp_input_from_path(&keys, "certs/office0@example.org.pgp") != 0 ||
	    rnp_load_keys(rnp, "GPG", keys, RNP_LOAD_SAVE_PUBLIC_KEYS) != 0)
		errx(2, "cannot start RNP");
	return rate_of(verify_with_rnp, rnp);
}

static double
rate_of_primitive(const char *name)
{
	sign_a_digest();
	if (strcmp(name, "sodium") == 0)
		return rate_of(verify_with_sodium, NULL);
	return rate_of(verify_with_openssl,
	               EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, public_key,
	                                           sizeof(public_key)));
}

int
main(int argc, char **argv)
{
	if (argc == 2)
		printf("%.1f\n", rate_of_primitive(argv[1]));
	else if (argc == 3)
		printf("%.1f\n", rate_of_library(argv[1], argv[2]));
	else if (argc == 5)
		printf("%.1f\n", rate_of_socket(argv[2], argv[3], strtod(argv[4], NULL)));
	else
		errx(2, "usage: see the top of reference.c");
	return 0;
}
