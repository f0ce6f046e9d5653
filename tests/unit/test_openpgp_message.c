/* Packet framing, armor, and the messages around and inside encryption. */
#define ZLIB_CONST
#include <bzlib.h>
#include <zlib.h>

#include "openpgp/armor.h"
#include "openpgp/packet.h"
#include "pgp.h"

#define BEGIN "-----BEGIN PGP SIGNATURE-----"
#define END "-----END PGP SIGNATURE-----"
#define MARKER LITERAL("\xca\x03PGP")

enum {
	ZIP = 1,
	ZLIB = 2,
	BZIP2 = 3,
	MAX_SIZE = 100000
};

static void
each_form_of_length_is_read(void **state)
{
	const struct {
		struct bytes header;
		size_t size;
	} forms[] = {
		{ LITERAL("\xcb\x00"), 0 },
		{ LITERAL("\xcb\xbf"), 191 },
		{ LITERAL("\xcb\xc0\x00"), 192 },
		{ LITERAL("\xcb\xdf\xff"), 8383 },
		{ LITERAL("\xcb\xff\x00\x01\x00\x01"), 65537 },
		{ LITERAL("\xac\xff"), 255 },
		{ LITERAL("\xad\x01\x00"), 256 },
		{ LITERAL("\xae\x00\x01\x00\x00"), 65536 },
	};
	struct packet packet;

	(void)state;
	for (size_t i = 0; i < COUNT_OF(forms); i++) {
		struct bytes whole = JOIN(forms[i].header, pgp_repeat(LITERAL("x"), forms[i].size));
		struct reader reader = { .rest = JOIN(whole, MARKER) };

		assert_true(packet_next(&reader, &packet));
		assert_int_equal(packet.tag, PACKET_LITERAL);
		assert_int_equal(packet.body.size, forms[i].size);
		assert_true(bytes_equal(reader.rest, MARKER));
		assert_false(armor_is_binary(bytes_head(whole, whole.size - 1)));
	}
}

static void
only_data_may_be_chunked_or_open_ended(void **state)
{
	(void)state;
	assert_true(armor_is_binary(LITERAL("\xcb\xe0x\x01y")));
	assert_true(armor_is_binary(LITERAL("\xafxy")));
	assert_false(armor_is_binary(LITERAL("\xcb\xe0x")));
	assert_false(armor_is_binary(LITERAL("\xc2\xe0x\x01y")));
	assert_false(armor_is_binary(LITERAL("\x8bxy")));
	assert_false(armor_is_binary(LITERAL("\xc0\x00")));
	assert_false(armor_is_binary(LITERAL("\x4b\x00")));
}

static void
armor_is_read_as_people_pass_it_on(void **state)
{
	static const char *const texts[] = {
		BEGIN "\n\nygNQR1A=\n" END,
		BEGIN "\r\nVersion: 1\r\nComment: a: b\r\n\r\nygNQ\r\nR1A=\r\n=AAAA\r\n" END "\r\n",
		BEGIN " \nygNQR1A\n" END "\n",
		"\xef\xbb\xbf" BEGIN "\n\nygNQR1A\n=\n" END "\n",
		"Here:\n> " BEGIN "\n>\n> ygNQR1A=\n> " END "\nThanks\n",
		"-----BEGIN PGP SIGNED MESSAGE-----\n\nText\n" BEGIN "\n\nygNQR1A=\n" END "\n",
		"-----BEGIN PGP MESSAGE-----\n\nygNQR1A=\n-----END PGP MESSAGE-----\n",
		"\xca\x03PGP",
	};

	(void)state;
	for (size_t i = 0; i < COUNT_OF(texts); i++) {
		struct buffer out = { 0 };

		assert_true(armor_append_packets(&out, bytes_from_string(texts[i])));
		assert_true(bytes_equal(buffer_bytes(&out), MARKER));
		buffer_free(&out);
	}
}

static void
a_damaged_block_gives_nothing_and_spares_the_next(void **state)
{
	static const char *const damaged[] = { BEGIN "\n\nygNQR1A=\n", BEGIN "\n\n" END "\n",
		                               BEGIN "\n\nygNQ*R1A=\n" END "\n",
		                               BEGIN "\n\nygNQ\nA: b\nR1A=\n" END "\n" };

	(void)state;
	for (size_t i = 0; i < COUNT_OF(damaged); i++) {
		struct buffer out = { 0 };

		assert_false(armor_append_packets(&out, JOIN(bytes_from_string(damaged[i]),
		                                             LITERAL(BEGIN "\n\nygNQR1A=\n" END))));
		assert_true(bytes_equal(buffer_bytes(&out), MARKER));
		buffer_free(&out);
	}
}

static void
written_armor_is_read_back_whole_or_not_at_all(void **state)
{
	struct bytes packets = pgp_repeat(MARKER, 30);
	struct buffer text = { 0 };

	(void)state;
	armor_append(&text, "SIGNATURE", packets);
	for (size_t size = 0; size <= text.size; size++) {
		struct reader reader = { .rest = JOIN(bytes_head(buffer_bytes(&text), size)) };
		struct buffer out = { 0 };

		if (armor_next(&reader, &out) == ARMOR_BLOCK)
			assert_true(bytes_equal(buffer_bytes(&out), packets));
		else
			assert_true(out.size == 0 && size < text.size);
		buffer_free(&out);
	}
	buffer_free(&text);
}

static void
ciphertext_is_session_keys_and_then_protected_data(void **state)
{
	struct bytes key = pgp_packet(1, LITERAL("key"));
	struct bytes data = pgp_packet(18, LITERAL("data"));
	struct bytes plain = pgp_packet(11, LITERAL("plain"));
	const struct bytes refused[] = { key,
		                         plain,
		                         JOIN(key, pgp_packet(9, LITERAL("data"))),
		                         JOIN(key, data, plain),
		                         JOIN(plain, key, data),
		                         JOIN(key, data, data),
		                         JOIN(key, data, LITERAL("x")),
		                         JOIN(pgp_repeat(key, 1001), data) };

	(void)state;
	assert_true(openpgp_is_protected_ciphertext(JOIN(MARKER, key, key, data)));
	assert_true(openpgp_is_protected_ciphertext(JOIN(pgp_repeat(key, 1000), data)));
	for (size_t i = 0; i < COUNT_OF(refused); i++)
		assert_false(openpgp_is_protected_ciphertext(refused[i]));
}

static struct bytes
literal(struct bytes content)
{
	return pgp_packet(11, JOIN(LITERAL("b\x04name\0\0\0\0"), content));
}

static struct bytes
compressed(unsigned algorithm, struct bytes packets)
{
	unsigned size = (unsigned)packets.size + 1000;
	uint8_t *out = arena_allocate(&pgp_arena, 1, size);
	uLongf zlib_size = size;
	struct bytes data = packets;

	if (algorithm == BZIP2) {
		assert_int_equal(BZ2_bzBuffToBuffCompress((char *)out, &size, (char *)packets.data,
		                                          (unsigned)packets.size, 1, 0, 0),
		                 BZ_OK);
		data = (struct bytes){ out, size };
	} else if (algorithm == ZIP || algorithm == ZLIB) {
		assert_int_equal(compress(out, &zlib_size, packets.data, packets.size), Z_OK);
		/* ZIP is ZLIB without its header and checksum. */
		data = algorithm == ZIP ? (struct bytes){ out + 2, zlib_size - 6 }
		                        : (struct bytes){ out, zlib_size };
	}
	return pgp_packet(8, JOIN(pgp_number(algorithm, 1), data));
}

static enum openpgp_reading
reading_of(struct bytes packets)
{
	return openpgp_read_message(packets, MAX_SIZE, &pgp_arena, &(struct openpgp_message){ 0 });
}

static void
assert_content(struct bytes packets, struct bytes content)
{
	struct openpgp_message message;

	assert_int_equal(openpgp_read_message(packets, MAX_SIZE, &pgp_arena, &message),
	                 OPENPGP_READ);
	assert_true(bytes_equal(message.content, content));
}

static void
signatures_are_found_at_each_level(void **state)
{
	const struct pgp_key *key = pgp_key(*(int *)*state, 0);
	struct bytes signature = pgp_mail(key, PGP_SIGNED);
	struct bytes one_pass = pgp_packet(4, LITERAL("ignored"));
	struct bytes inner = JOIN(one_pass, literal(LITERAL(PGP_CONTENT)), signature);
	struct openpgp_message message;

	for (unsigned algorithm = 0; algorithm <= BZIP2; algorithm++) {
		struct bytes packets = JOIN(signature, compressed(algorithm, inner),
		                            pgp_packet(21, LITERAL("padding")));

		assert_int_equal(openpgp_read_message(packets, MAX_SIZE, &pgp_arena, &message),
		                 OPENPGP_READ);
		assert_true(bytes_equal(message.content, LITERAL(PGP_CONTENT)));
		assert_codes(KEYRING(pgp_certificate(key)), message.signatures, "valid valid");
	}
}

static void
chunks_are_joined(void **state)
{
	struct bytes content = pgp_repeat(LITERAL("0123456789"), 160);
	struct bytes body = pgp_body(literal(content));

	(void)state;
	assert_content(JOIN(LITERAL("\xcb\xe9"), bytes_head(body, 512), LITERAL("\xea"),
	                    bytes_head(bytes_tail(body, 512), 1024),
	                    pgp_number(body.size - 1536, 1), bytes_tail(body, 1536)),
	               content);
}

static void
a_message_has_exactly_one_literal(void **state)
{
	struct bytes one = literal(LITERAL("one"));
	const struct bytes refused[] = { MARKER,
		                         JOIN(one, one),
		                         JOIN(compressed(ZIP, one), one),
		                         compressed(ZIP, JOIN(one, one)),
		                         JOIN(one, pgp_packet(4, LITERAL("late"))),
		                         JOIN(one, pgp_packet(18, LITERAL("data"))),
		                         compressed(4, one),
		                         pgp_packet(11, LITERAL("b\x09name")) };

	(void)state;
	assert_content(literal(LITERAL("")), LITERAL(""));
	for (size_t i = 0; i < COUNT_OF(refused); i++)
		assert_int_equal(reading_of(refused[i]), OPENPGP_MALFORMED);
}

static void
no_cut_stream_is_read(void **state)
{
	(void)state;
	for (unsigned algorithm = 0; algorithm <= BZIP2; algorithm++) {
		struct bytes body = pgp_body(compressed(algorithm, literal(LITERAL(PGP_CONTENT))));

		for (size_t size = 0; size < body.size; size++)
			assert_int_equal(reading_of(pgp_packet(8, bytes_head(body, size))),
			                 OPENPGP_MALFORMED);
	}
}

static void
decompression_is_bounded(void **state)
{
	struct bytes most = pgp_repeat(LITERAL("x"), MAX_SIZE);
	struct bytes bomb = pgp_repeat(most, 20);
	struct bytes nested = literal(LITERAL("deep"));
	struct bytes signature = pgp_packet(2, pgp_repeat(most, 6));

	(void)state;
	for (unsigned algorithm = 0; algorithm <= BZIP2; algorithm++) {
		assert_content(compressed(algorithm, literal(most)), most);
		assert_int_equal(
			reading_of(compressed(algorithm, literal(JOIN(most, LITERAL("x"))))),
			OPENPGP_TOO_LARGE);
		nested = compressed(algorithm, nested);
	}
	for (unsigned algorithm = ZIP; algorithm <= BZIP2; algorithm++)
		assert_int_equal(reading_of(compressed(algorithm, bomb)), OPENPGP_TOO_LARGE);
	assert_content(nested, LITERAL("deep"));
	assert_int_equal(reading_of(compressed(ZIP, nested)), OPENPGP_TOO_LARGE);
	nested = compressed(ZIP, JOIN(signature, literal(most)));
	assert_int_equal(reading_of(compressed(ZIP, JOIN(signature, nested))), OPENPGP_TOO_LARGE);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(each_form_of_length_is_read, pgp_clean),
		cmocka_unit_test_teardown(only_data_may_be_chunked_or_open_ended, pgp_clean),
		cmocka_unit_test_teardown(armor_is_read_as_people_pass_it_on, pgp_clean),
		cmocka_unit_test_teardown(a_damaged_block_gives_nothing_and_spares_the_next,
		                          pgp_clean),
		cmocka_unit_test_teardown(written_armor_is_read_back_whole_or_not_at_all,
		                          pgp_clean),
		cmocka_unit_test_teardown(ciphertext_is_session_keys_and_then_protected_data,
		                          pgp_clean),
		PGP_TEST(signatures_are_found_at_each_level),
		cmocka_unit_test_teardown(chunks_are_joined, pgp_clean),
		cmocka_unit_test_teardown(a_message_has_exactly_one_literal, pgp_clean),
		cmocka_unit_test_teardown(no_cut_stream_is_read, pgp_clean),
		cmocka_unit_test_teardown(decompression_is_bounded, pgp_clean),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
