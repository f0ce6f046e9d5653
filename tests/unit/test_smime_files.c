#include <string.h>

#include <openssl/pem.h>
#include <openssl/pkcs12.h>

#include "base/base64.h"
#include "pki.h"
#include "smime/pem.h"
#include "unit.h"

#define CONTENT LITERAL("Content-Type: text/plain\r\n\r\nThe code is 4711.\r\n")

static const struct pki_identity *root, *rsa, *other_rsa, *curve;

static int
setup(void **state)
{
	(void)state;
	root = PKI_ISSUE(.name = "Racine é", .authority = true);
	rsa = PKI_ISSUE(.issuer = root, .key = pki_rsa_key(1024));
	other_rsa = PKI_ISSUE(.issuer = root, .key = pki_rsa_key(1024));
	curve = PKI_ISSUE(.issuer = root);
	return 0;
}

static struct bytes
keep(struct buffer *buffer)
{
	arena_adopt(&pki_arena, buffer->data);
	return buffer_bytes(buffer);
}

static struct bytes
join(struct bytes first, struct bytes second)
{
	struct buffer both = { 0 };

	buffer_append(&both, first);
	buffer_append(&both, second);
	return keep(&both);
}

static struct bytes
pem(const char *label, struct bytes der)
{
	struct buffer text = { 0 };

	smime_pem_append(&text, label, der);
	return keep(&text);
}

/* TEXT with LINE_END for each LF, in UTF-16 if WIDE. */
static struct bytes
resave(struct bytes text, const char *line_end, bool wide)
{
	struct buffer saved = { 0 };

	buffer_append_string(&saved, wide ? "\xff\xfe" : "\xef\xbb\xbf");
	for (size_t i = 0; i < text.size; i++) {
		struct bytes piece = text.data[i] == '\n' ? bytes_from_string(line_end)
		                                          : (struct bytes){ &text.data[i], 1 };
		for (size_t j = 0; j < piece.size; j++)
			buffer_append(&saved, (struct bytes){ (uint8_t[]){ piece.data[j], 0 },
			                                      wide ? 2 : 1 });
	}
	return keep(&saved);
}

static struct bytes
secret_pem(const struct pki_identity *owner, const char *password, bool traditional)
{
	BIO *text = BIO_new(BIO_s_mem());

	(traditional ? PEM_write_bio_PrivateKey_traditional : PEM_write_bio_PrivateKey)(
		text, owner->key, password ? EVP_aes_128_cbc() : NULL, (const uint8_t *)password,
		password ? (int)strlen(password) : 0, NULL, NULL);
	return pki_drain(text);
}

static struct bytes
secret_der(const struct pki_identity *owner)
{
	BIO *der = BIO_new(BIO_s_mem());

	i2d_PrivateKey_bio(der, owner->key);
	return pki_drain(der);
}

static struct bytes
pkcs12(const struct pki_identity *owner, const char *password)
{
	PKCS12 *bundle =
		PKCS12_create(password, "test", owner->key, owner->x509, NULL, 0, 0, 0, 0, 0);
	BIO *der = BIO_new(BIO_s_mem());

	i2d_PKCS12_bio(der, bundle);
	PKCS12_free(bundle);
	return pki_drain(der);
}

static void
expect_loaded(struct bytes file, size_t expected, const char *warning)
{
	size_t count;

	pki_warning_count = 0;
	smime_store_list(PKI_STORE(file), &pki_arena, &count);
	assert_int_equal(count, expected);
	assert_int_equal(pki_warning_count, warning != NULL);
	if (warning != NULL)
		assert_non_null(strstr(pki_last_warning, warning));
}

static void
test_certificate_files(void **state)
{
	struct bytes crl = pki_crl(root, rsa, CRL_REASON_NONE, PKI_NOW);
	struct bytes both = join(pem("CERTIFICATE", root->der), pem("X509 CRL", crl));
	struct bytes bundle = PKI_SIGN(CONTENT, .carried = { root, rsa }, .flags = CMS_DETACHED);
	struct buffer bare = { 0 };

	(void)state;
	expect_loaded(join(join(root->der, crl), LITERAL("\r\n")), 2, NULL);
	expect_loaded(join(LITERAL("0 comments\n-----\n"), join(both, LITERAL("Regards"))), 2,
	              NULL);
	expect_loaded(resave(both, "\r\n", false), 2, NULL);
	expect_loaded(resave(both, " \n    ", false), 2, NULL);
	expect_loaded(resave(both, "\r\n", true), 2, NULL);
	expect_loaded(join(pem("PGP PUBLIC KEY BLOCK", crl), both), 2, NULL);
	expect_loaded(bundle, 2, NULL);
	expect_loaded(pem("PKCS7", bundle), 2, NULL);
	assert_int_equal(smime_kind_of(bundle), SMIME_OTHER);
	base64_encode(&bare, root->der);
	expect_loaded(keep(&bare), 1, NULL);
}

static void
test_wrong_files_are_named(void **state)
{
	struct bytes good = pem("CERTIFICATE", root->der);

	(void)state;
	expect_loaded(join(bytes_head(good, 100), good), 1, "damaged CERTIFICATE");
	expect_loaded(join(pem("X509 CRL", CONTENT), good), 1, "damaged X509 CRL");
	expect_loaded(join(root->der, bytes_head(rsa->der, 100)), 1, "end of the file");
	expect_loaded(join(secret_pem(rsa, NULL, false), good), 1, "secret key");
	expect_loaded(secret_der(rsa), 0, "secret key");
	expect_loaded(pkcs12(rsa, "word"), 0, "secret key");
	expect_loaded(PKI_SIGN(CONTENT, .signers = { curve }, .carried = { root }), 0,
	              "a signature");
	expect_loaded(pem("TRUSTED CERTIFICATE", root->der), 0, "TRUSTED");
	expect_loaded(join(LITERAL("\x99\x00\x33 a user ID with\n"), good), 0, NULL);
	expect_loaded(LITERAL("Notes on this folder\n"), 0, NULL);
}

static void
test_listing(void **state)
{
	size_t count;
	const struct smime_store *store =
		PKI_STORE(root->der, rsa->der, PKI_ISSUE(.name = "Own")->der,
	                  pki_crl(root, rsa, CRL_REASON_NONE, PKI_NOW));
	const struct smime_item *items = smime_store_list(store, &pki_arena, &count);

	(void)state;
	assert_int_equal(count, 4);
	assert_int_equal(items[0].kind, SMIME_ITEM_AUTHORITY);
	assert_string_equal(items[0].name, "CN=Racine é");
	assert_true(bytes_equal(items[0].pem, pem("CERTIFICATE", root->der)));
	assert_int_equal(items[1].kind, SMIME_ITEM_END_ENTITY);
	assert_string_equal(items[1].addresses[0], "depot@example.org");
	assert_int_equal(items[2].kind, SMIME_ITEM_SELF_SIGNED);
	assert_int_equal(items[3].kind, SMIME_ITEM_CRL);
	assert_int_equal(items[3].revoked_count, 1);
	assert_int_equal(items[3].created_at, PKI_NOW);
}

/* To OTHERS copies of another recipient too. */
static struct bytes
encrypt_to(const struct pki_identity *recipient, const EVP_CIPHER *cipher, int others)
{
	STACK_OF(X509) *recipients = sk_X509_new_null();
	BIO *input = BIO_new_mem_buf(CONTENT.data, (int)CONTENT.size);

	while (others-- > 0)
		sk_X509_push(recipients, other_rsa->x509);
	sk_X509_push(recipients, recipient->x509);
	struct bytes cms = pki_encode(CMS_encrypt(recipients, input, cipher, CMS_BINARY));
	sk_X509_free(recipients);
	BIO_free(input);
	return cms;
}

static bool
opens_with(const struct smime_keys *keys, struct bytes cms)
{
	struct buffer plain = { 0 };
	struct error error;
	bool opened = smime_decrypt(keys, cms, &plain, &error);

	assert_true(bytes_equal(keep(&plain), opened ? CONTENT : LITERAL("")));
	return opened;
}

static struct smime_keys *
keys_from(struct bytes file, const char *password)
{
	struct smime_keys *keys = smime_keys_new();
	struct error error;

	if (!smime_keys_add(keys, file, password, &error))
		fail_msg("%s", error.text);
	return keys;
}

static bool
opens(struct bytes file, const char *password, struct bytes cms)
{
	struct smime_keys *keys = keys_from(file, password);
	bool opened = opens_with(keys, cms);

	smime_keys_free(keys);
	return opened;
}

static void
test_key_files(void **state)
{
	const struct pki_identity *owners[] = { rsa, curve };

	(void)state;
	for (size_t i = 0; i < COUNT_OF(owners); i++) {
		const struct pki_identity *owner = owners[i];
		struct bytes cms = encrypt_to(owner, EVP_aes_256_cbc(), 2);
		struct bytes plain = secret_pem(owner, NULL, false);
		assert_int_equal(smime_kind_of(cms), SMIME_ENCRYPTED);
		assert_true(opens(plain, NULL, cms));
		assert_true(opens(plain, "not needed", encrypt_to(owner, EVP_aes_128_gcm(), 2)));
		assert_true(opens(plain, NULL, encrypt_to(owner, EVP_des_ede3_cbc(), 0)));
		assert_true(opens(join(pem("CERTIFICATE", owner->der), plain), NULL, cms));
		assert_true(opens(resave(plain, "\r\n  ", true), NULL, cms));
		assert_true(opens(secret_pem(owner, "word", false), "word", cms));
		assert_true(opens(secret_pem(owner, "word", true), "word", cms));
		assert_true(opens(secret_der(owner), NULL, cms));
		assert_true(opens(pkcs12(owner, "wörd"), "wörd", cms));
		assert_true(opens(pkcs12(owner, ""), NULL, cms));
		assert_true(opens(pkcs12(owner, NULL), NULL, cms));
	}
}

static void
expect_refused(struct bytes file, const char *password, const char *cause)
{
	struct smime_keys *keys = smime_keys_new();
	struct error error;

	assert_false(smime_keys_add(keys, file, password, &error));
	assert_non_null(strstr(error.text, cause));
	smime_keys_free(keys);
}

static void
test_bad_key_files(void **state)
{
	(void)state;
	expect_refused(secret_pem(rsa, "word", false), NULL, "needs a password");
	expect_refused(secret_pem(rsa, "word", true), "other", "does not open");
	expect_refused(pkcs12(rsa, "word"), NULL, "needs a password");
	expect_refused(pkcs12(rsa, "word"), "other", "does not open");
	expect_refused(pem("PRIVATE KEY", CONTENT), NULL, "damaged");
	expect_refused(pem("CERTIFICATE", rsa->der), NULL, "no secret key");
	expect_refused(LITERAL(""), NULL, "empty");
}

/* OpenSSL's default would give garbage for about four of these. */
static void
test_wrong_key_gives_nothing(void **state)
{
	struct smime_keys *keys = keys_from(secret_der(other_rsa), NULL);

	(void)state;
	for (int i = 0; i < 1000; i++)
		assert_false(opens_with(keys, encrypt_to(rsa, EVP_aes_128_cbc(), 0)));
	assert_false(opens_with(keys, encrypt_to(curve, EVP_aes_128_cbc(), 0)));
	assert_false(opens_with(NULL, encrypt_to(rsa, EVP_aes_128_cbc(), 0)));
	smime_keys_free(keys);
}

static void
test_damaged_ciphertext_gives_nothing(void **state)
{
	struct smime_keys *keys = keys_from(pkcs12(rsa, NULL), NULL);
	struct bytes cms = encrypt_to(rsa, EVP_aes_256_gcm(), 0);

	(void)state;
	for (size_t at = 0; at < cms.size; at++) {
		assert_false(opens_with(keys, bytes_head(cms, at)));
		bool opened = opens_with(keys, pki_flip(cms, at));
		assert_false(opened && at >= cms.size - CONTENT.size);
	}
	smime_keys_free(keys);
}

static void
test_many_recipients_need_the_certificate(void **state)
{
	struct bytes cms = encrypt_to(rsa, EVP_aes_256_cbc(), SMIME_MAX_TRIED_RECIPIENTS);

	(void)state;
	assert_false(opens(secret_der(rsa), NULL, cms));
	assert_true(opens(pkcs12(rsa, NULL), NULL, cms));
}

static uint64_t
state_of(struct bytes file)
{
	struct smime_keys *keys = keys_from(file, NULL);
	uint64_t state = smime_keys_state(keys);

	smime_keys_free(keys);
	return state;
}

static void
test_key_state(void **state)
{
	struct bytes first = secret_pem(rsa, NULL, false);
	struct bytes second = secret_pem(curve, NULL, false);

	(void)state;
	assert_int_equal(state_of(first), state_of(secret_der(rsa)));
	assert_int_equal(state_of(join(first, second)), state_of(join(second, first)));
	assert_int_not_equal(state_of(first), state_of(join(first, second)));
	assert_int_not_equal(state_of(first), smime_keys_state(NULL));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_certificate_files),
		cmocka_unit_test(test_wrong_files_are_named),
		cmocka_unit_test(test_listing),
		cmocka_unit_test(test_key_files),
		cmocka_unit_test(test_bad_key_files),
		cmocka_unit_test(test_wrong_key_gives_nothing),
		cmocka_unit_test(test_damaged_ciphertext_gives_nothing),
		cmocka_unit_test(test_many_recipients_need_the_certificate),
		cmocka_unit_test(test_key_state),
	};

	return cmocka_run_group_tests(tests, setup, pki_teardown);
}
