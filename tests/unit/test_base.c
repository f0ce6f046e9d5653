#include <stdlib.h>

#include "base/arena.h"
#include "base/base64.h"
#include "base/digest.h"
#include "base/file.h"
#include "base/text.h"
#include "base/timestamp.h"
#include "unit.h"

static void
assert_made(struct buffer *out, const char *expected)
{
	assert_string_equal(buffer_string(out), expected);
	buffer_free(out);
}

static void
reader_stays_failed_past_the_end(void **state)
{
	struct reader reader = { .rest = LITERAL("\x01\x02\x03") };

	(void)state;
	assert_int_equal(reader_u16(&reader), 0x0102);
	assert_int_equal(reader_u16(&reader), 0);
	assert_true(reader.failed);
	assert_int_equal(reader_u8(&reader), 0);
}

static void
decimals_do_not_overflow(void **state)
{
	uint64_t value;

	(void)state;
	assert_true(reader_decimal(&(struct reader){ .rest = LITERAL("4294967295") }, UINT32_MAX,
	                           &value));
	assert_int_equal(value, UINT32_MAX);
	assert_false(reader_decimal(&(struct reader){ .rest = LITERAL("4294967296") }, UINT32_MAX,
	                            &value));
	assert_false(reader_decimal(&(struct reader){ .rest = LITERAL("18446744073709551616") },
	                            UINT64_MAX, &value));
}

static void
arena_arrays_keep_their_items(void **state)
{
	struct arena arena = { 0 };
	size_t *items = NULL;

	(void)state;
	for (size_t i = 0; i < 5000; i++) {
		items = arena_grow(&arena, items, i, sizeof(*items));
		items[i] = i;
	}
	for (size_t i = 0; i < 5000; i++)
		assert_int_equal(items[i], i);
	arena_free(&arena);
}

static void
controls_are_escaped(void **state)
{
	const char *text = "a\x1b[2J\xc2\x9b\xe2\x80\xa8\"\\\xff\xc3\xa9";
	struct buffer out = { 0 };

	(void)state;
	text_append_printable(&out, bytes_from_string(text));
	assert_made(&out, "a\\x1b[2J\\x9b\\u2028\"\\\xef\xbf\xbd\xc3\xa9");
	text_append_json(&out, text);
	assert_made(&out, "\"a\\u001b[2J\\u009b\\u2028\\\"\\\\\xef\xbf\xbd\xc3\xa9\"");
}

static void
a_byte_is_escaped_alike_at_every_offset(void **state)
{
	const char *const plain = "0123456789abcdefghijklmnopqrstuvwxyzABCD";
	struct buffer alone = { 0 };
	struct buffer out = { 0 };

	(void)state;
	for (int byte = 1; byte < 256; byte++) {
		alone.size = 0;
		text_append_json(&alone, (const char[]){ (char)byte, '\0' });
		for (int at = 0; plain[at] != '\0'; at++) {
			char *text = memory_format("%.*s%c%s", at, plain, byte, plain + at);
			char *expected =
				memory_format("\"%.*s%.*s%s\"", at, plain, (int)alone.size - 2,
			                      (const char *)alone.data + 1, plain + at);

			text_append_json(&out, text);
			assert_made(&out, expected);
			free(text);
			free(expected);
		}
	}
	buffer_free(&alone);
}

static void
overlong_and_surrogate_forms_are_not_utf8(void **state)
{
	(void)state;
	assert_true(text_is_utf8(LITERAL("\xf0\x9f\x93\xac")));
	assert_false(text_is_utf8(LITERAL("\xc0\xaf")));
	assert_false(text_is_utf8(LITERAL("\xe0\x80\xaf")));
	assert_false(text_is_utf8(LITERAL("\xed\xa0\x80")));
	assert_false(text_is_utf8(LITERAL("\xf0\x9f\x93")));
}

static void
base64_goes_both_ways(void **state)
{
	struct buffer out = { 0 };

	(void)state;
	base64_encode(&out, LITERAL("depot"));
	assert_made(&out, "ZGVwb3Q=");
	assert_true(base64_decode(&out, LITERAL("ZGVw\r\n b3Q")));
	assert_made(&out, "depot");
	assert_false(base64_decode(&out, LITERAL("ZG=Vw")));
	assert_false(base64_decode(&out, LITERAL("ZGVwb")));
	assert_false(base64_decode(&out, LITERAL("ZG*w")));
	assert_made(&out, "");
}

static void
times_are_checked(void **state)
{
	int64_t time;

	(void)state;
	assert_true(timestamp_parse(LITERAL("2024-02-29T12:00:01Z"), &time));
	assert_int_equal(time, 1709208001);
	assert_string_equal(timestamp_format(time).text, "2024-02-29T12:00:01Z");
	assert_false(timestamp_parse(LITERAL("2025-02-29"), &time));
	assert_false(timestamp_parse(LITERAL("2025-2-3"), &time));
	assert_string_equal(timestamp_format(INT64_MAX).text, "9999-12-31T23:59:59Z");
}

static void
sha256_of_nothing(void **state)
{
	struct digest digest = digest_of((struct bytes){ 0 });

	(void)state;
	assert_string_equal(digest_format(&digest).text,
	                    "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
}

static void
saved_text_becomes_utf8(void **state)
{
	const struct bytes forms[] = { LITERAL("\xef\xbb\xbfxy"), LITERAL("\xff\xfex\0y\0"),
		                       LITERAL("\xfe\xff\0x\0y"), LITERAL("x\0y\0") };

	(void)state;
	for (size_t i = 0; i < COUNT_OF(forms); i++) {
		struct buffer content = { 0 };
		buffer_append(&content, forms[i]);
		file_decode_text(&content);
		assert_made(&content, "xy");
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reader_stays_failed_past_the_end),
		cmocka_unit_test(decimals_do_not_overflow),
		cmocka_unit_test(arena_arrays_keep_their_items),
		cmocka_unit_test(controls_are_escaped),
		cmocka_unit_test(a_byte_is_escaped_alike_at_every_offset),
		cmocka_unit_test(overlong_and_surrogate_forms_are_not_utf8),
		cmocka_unit_test(base64_goes_both_ways),
		cmocka_unit_test(times_are_checked),
		cmocka_unit_test(sha256_of_nothing),
		cmocka_unit_test(saved_text_becomes_utf8),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
