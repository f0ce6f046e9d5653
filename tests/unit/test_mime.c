/* Headers, types, parts and transfer encodings. */
#include <string.h>

#include "mime/transfer.h"
#include "mime/walk.h"
#include "unit.h"

static struct arena arena;

static int
teardown(void **state)
{
	(void)state;
	arena_free(&arena);
	return 0;
}

static void
assert_text(struct bytes bytes, const char *expected)
{
	assert_string_equal(arena_copy_string(&arena, bytes), expected);
}

static struct mime_entity
parse(const char *text)
{
	return mime_parse(&arena, bytes_from_string(text));
}

static struct mime_type
type_of(const char *value)
{
	struct mime_entity entity = parse(arena_format(&arena, "Content-Type: %s\n\n", value));

	return mime_type_of(&arena, &entity);
}

static void
fields_are_views_with_their_folds(void **state)
{
	struct mime_entity entity = parse("A: 1\r\nsubject : two\r\n\tlines\nA:\n\r\nB: body\n");

	(void)state;
	assert_int_equal(entity.field_count, 3);
	assert_int_equal(mime_count(&entity, "a"), 2);
	assert_text(mime_find(&entity, "Subject")->value, " two\r\n\tlines");
	assert_text(mime_find(&entity, "Subject")->whole, "subject : two\r\n\tlines\n");
	assert_null(mime_find(&entity, "B"));
	assert_text(entity.body, "B: body\n");
	assert_false(entity.ambiguous);
	assert_text(parse("\n indented").body, " indented");
	assert_int_equal(parse("A: no body").body.size, 0);
}

static void
headers_that_programs_read_differently_are_marked(void **state)
{
	(void)state;
	assert_true(parse("A: 1\rContent-Type: text/html\n\n").ambiguous);
	assert_true(parse("A: 1\r\r\n a body to some\r\n\r\n").ambiguous);
	assert_true(parse("stray\nContent-Type: a/b\n\n").ambiguous);
	assert_true(parse("Content-Type: a/b\n--b\n\n").ambiguous);
	assert_true(parse("Content-Type: a/b\nstray\n--b:c\n\n").ambiguous);
	assert_false(parse("Content-Type: a/b\nSubject: badly\nfolded\nTo: c\n\n").ambiguous);
}

static void
file_prefixes_are_skipped(void **state)
{
	(void)state;
	assert_text(mime_skip_file_prefix(LITERAL("\xef\xbb\xbf"
	                                          "From a 1:00\r\n>From b\nA: 1")),
	            "A: 1");
	assert_text(mime_skip_file_prefix(LITERAL("From : a@b\n")), "From : a@b\n");
	assert_text(mime_skip_file_prefix(LITERAL("From a\rB: 1\n")), "From a\rB: 1\n");
}

static void
only_bare_line_feeds_are_changed(void **state)
{
	struct bytes canonical = LITERAL("a\r\nb\r \r\n");

	(void)state;
	assert_text(mime_canonical(&arena, LITERAL("\n\na\r\r\n\nb\r")), "\r\n\r\na\r\r\n\r\nb\r");
	assert_ptr_equal(mime_canonical(&arena, canonical).data, canonical.data);
}

static void
parameters_in_every_spelling(void **state)
{
	static const char *const rows[][2] = {
		{ "a/b; p=v", "v" },
		{ "a/b;P = \"v w\" ;", "v w" },
		{ "a/b (c (d) \\)); (e) p=(f)v(g)", "v" },
		{ "a/b; p=application/pgp-signature", "application/pgp-signature" },
		{ "a/b; q=\"x\"\n p=v", "v" },
		{ "a/b; p=\"\\\"\"", "\"" },
		{ "a/b; p=\"a\r\n b\"", "a b" },
		{ "a/b; q=\"; p=v\"; pp=v; xp=v", "" },
		{ "a/b; p*1=\"b\"; p*0=a", "ab" },
		{ "a/b; p*=iso-8859-1'de'%FC%", "ü%" },
		{ "a/b; p*0*=utf-8''%C3; p*1*=%BC; p*2=%41", "ü%41" },
		{ "a/b; p=v; p=\"v\"; p*=''v", "v" },
		{ "a/b; p=v; p=w", "" },
		{ "a/b; p=v; p*=''w", "" },
		{ "a/b; p*0=a; p*2=c", "" },
		{ "a/b; p*0=a; p*0=b", "" },
		{ "a/b; p*00000=a", "" },
	};

	(void)state;
	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		struct mime_type type = type_of(rows[i][0]);

		assert_true(mime_type_is(&type, "A/B"));
		assert_false(type.ambiguous);
		assert_text(mime_parameter(&arena, &type, "p"), rows[i][1]);
	}
}

static void
malformed_types_are_marked(void **state)
{
	static const char *const values[] = { "a/b p=v",    "a/b; p",  "a/b; p=\"v",
		                              "a/b; p=v w", "a/b; (c", "a/b\nContent-Type: c/d" };
	struct mime_entity untyped = parse("\n");

	(void)state;
	for (size_t i = 0; i < COUNT_OF(values); i++)
		assert_true(type_of(values[i]).ambiguous);
	assert_false(type_of("a/b\nContent-Type: a/b").ambiguous);
	assert_text(mime_type_of(&arena, &untyped).name, "text/plain");
}

/* Each part in brackets, and then a dot if the multipart was closed. */
static const char *
split(const char *boundary, const char *body)
{
	struct mime_entity entity = parse(arena_format(
		&arena, "Content-Type: multipart/x; boundary=%s\n\n%s", boundary, body));
	struct mime_type type = mime_type_of(&arena, &entity);
	struct mime_parts parts = mime_parts_of(&arena, &entity, &type);
	const char *found = "";

	for (struct bytes part; mime_next_part(&parts, &part);)
		found = arena_format(&arena, "%s[%s]", found, arena_copy_string(&arena, part));
	return arena_format(&arena, "%s%s", found, parts.closed ? "." : "");
}

static void
parts_are_split_at_whole_delimiters(void **state)
{
	static const char *const rows[][3] = {
		{ "b", "before\n--b\n1\n--b\r\n2\r\n--b--\nafter\n--b\n3", "[1][2]." },
		{ "b", "--b\r\n\r\n\r\n1\r\n\r\n--b--", "[\r\n\r\n1\r\n]." },
		{ "b", "--b \t\n1\n--b-- \n", "[1]." },
		{ "b", "--b\n--bb\n--b--x\n--B\n --b\nx--b\n--b--",
		  "[--bb\n--b--x\n--B\n --b\nx--b]." },
		{ "b", "--b\n--b\n\n--b--", "[][]." },
		{ "b", "--b\n1\n", "[1\n]" },
		{ "\"\\\"\"", "--\"\n1\n--\"--", "[1]." },
		{ "\"b--\"", "--b--\n1\n--b----", "[1]." },
		{ "\"\"", "--\n1\n----", "" },
		{ "b", "none", "" },
	};

	(void)state;
	for (size_t i = 0; i < COUNT_OF(rows); i++)
		assert_string_equal(split(rows[i][0], rows[i][1]), rows[i][2]);
}

static void
transfer_encodings_are_undone(void **state)
{
	static const char *const rows[][3] = {
		{ "8Bit", "a=41\n", "a=41\n" },
		{ "(c) BASE64 (d)", "YW\r\n Jj\nZA==\n", "abcd" },
		{ "\"base64\"", "YQ", "a" },
		{ "quoted-printable", "a=3d=3D= \r\nb \t\nc=ZZ_=", "a==b\r\nc=ZZ_" },
		{ "base64", "YQ==\nfooter", NULL },
		{ "base64", "Y*Q=", NULL },
		{ "x-uuencode", "a", NULL },
		{ "base64\nContent-Transfer-Encoding: 7bit", "YQ==", NULL },
	};

	(void)state;
	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		struct mime_entity entity = parse(arena_format(
			&arena, "Content-Transfer-Encoding: %s\n\n%s", rows[i][0], rows[i][1]));
		struct bytes body;

		assert_int_equal(mime_decode_body(&arena, &entity, &body), rows[i][2] != NULL);
		if (rows[i][2] != NULL)
			assert_text(body, rows[i][2]);
	}
}

static bool
list_node(void *context, const struct mime_node *node)
{
	struct bytes body;

	buffer_format(context, "%s=%s ", node->number,
	              arena_copy_string(node->arena, node->type.name));
	mime_decode_body(node->arena, &node->entity, &body);
	return true;
}

static const char tree[] = "Content-Type: multipart/mixed; boundary*0=\"a\"\r\n\r\n"
			   "--a\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n=41=\r\n"
			   "--a\r\nContent-Type: multipart/digest; (c) boundary=ab\r\n\r\n"
			   "--ab\r\n\r\nContent-Type: text/html\r\n\r\n<p>\r\n--ab--\r\n--a--\r\n";

static void
parts_are_numbered(void **state)
{
	struct buffer listed = { 0 };

	(void)state;
	assert_true(mime_walk(LITERAL(tree), list_node, &listed));
	assert_string_equal(buffer_string(&listed),
	                    "=multipart/mixed 1=text/plain 2=multipart/digest "
	                    "2.1=message/rfc822 2.1=text/html ");
	buffer_free(&listed);
}

static void
a_cut_at_any_offset_is_walked(void **state)
{
	struct buffer listed = { 0 };

	(void)state;
	for (size_t size = 0; size < sizeof(tree); size++) {
		uint8_t *exact = memcpy(arena_allocate(&arena, size, 1), tree, size);

		assert_true(mime_walk((struct bytes){ exact, size }, list_node, &listed));
	}
	buffer_free(&listed);
}

static bool
walks_nesting(int depth)
{
	struct buffer message = { 0 };
	struct buffer listed = { 0 };

	for (int i = 0; i < depth; i++)
		buffer_format(&message, "Content-Type: multipart/mixed; boundary=%d\n\n--%d\n", i,
		              i);
	bool whole = mime_walk(buffer_bytes(&message), list_node, &listed);
	buffer_free(&message);
	buffer_free(&listed);
	return whole;
}

static void
deep_nesting_stops_the_walk(void **state)
{
	(void)state;
	assert_true(walks_nesting(MIME_MAX_DEPTH));
	assert_false(walks_nesting(MIME_MAX_DEPTH + 1));
	assert_false(walks_nesting(20000));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(fields_are_views_with_their_folds),
		cmocka_unit_test(headers_that_programs_read_differently_are_marked),
		cmocka_unit_test(file_prefixes_are_skipped),
		cmocka_unit_test(only_bare_line_feeds_are_changed),
		cmocka_unit_test(parameters_in_every_spelling),
		cmocka_unit_test(malformed_types_are_marked),
		cmocka_unit_test(parts_are_split_at_whole_delimiters),
		cmocka_unit_test(transfer_encodings_are_undone),
		cmocka_unit_test(parts_are_numbered),
		cmocka_unit_test(a_cut_at_any_offset_is_walked),
		cmocka_unit_test(deep_nesting_stops_the_walk),
	};

	return cmocka_run_group_tests(tests, NULL, teardown);
}
