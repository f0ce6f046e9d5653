#include <stdlib.h>
#include <string.h>

#include "index.h"
#include "query/query.h"
#include "store/search.h"
#include "store/selection.h"
#include "store/words.h"
#include "unit.h"

#define KEY "EB85BB5FA33A75E15E944E63F231550C4F47E38E"
#define MAY_2025 1746057600

/* Record N has UID N, and they arrived in that order. */
static const struct index_message mail[] = {
	{ .fields = "+From: Alice <alice@example.org>\n+To: bob@example.net, \"Eve, x@y.org\" "
	            "<e@z.org>\n"
	            "+Subject: Pay invoice 42\n+Reply-To: alice@example.org\nMessage-ID: <one@x>\n"
	            "!Subject: Wire money now\nCc: mallory@evil.example\nX-Spam: yes",
	  .sender = "alice@example.org",
	  .fingerprint = KEY },
	{ .fields = "From: Alice <alice@example.org>\nSubject: Pay invoice 43\nMessage-ID: <two@x>",
	  .diagnostic = "bad-signature" },
	{ .fields = "+From: alice@example.org <alice@example.org>, <mallory@evil.example>\n"
	            "+Subject: Café Ørsted STRASSE",
	  .sender = "mallory@evil.example",
	  .fingerprint = "AA00000000000000000000000000000000000000" },
	{ .mailbox = "Entwürfe 2025",
	  .sender = "x.alice@example.org.evil.example",
	  .fields = "From: alice@example.org, <x.alice@example.org.evil.example>\n"
	            "To: \"bob@example.net\" <a@b.example>, Pat :-( <pat@b.example>, 5\" "
	            "<five@b.example>\n"
	            "Subject: 明日の会議資料です, 한국어 re\u00adport ｆｕｌｌ" },
	{ .account = "bob",
	  .fields = "~From: ceo@example.org\n~Subject: secret plan\n!From: someone@bücher.example\n"
	            "Subject: [...]" },
	{ .account = "bob",
	  .mailbox = "Archive",
	  .fields = "From: o'brien+tag@example.org (Pat)\nSubject: first half\n"
	            "Subject: second NEAR OR \"quoted\" 100% 12:30 Re: \U0001F389" },
};

static const struct {
	const char *query;
	const char *found;
} cases[] = {
	{ "", "654321" },
	{ "invoice", "21" },
	{ "INVOICE 42", "1" },
	{ "invoice AND 43", "2" },
	{ "\"pay invoice\"", "21" },
	{ "\"invoice pay\"", "" },
	{ "inv*", "21" },
	{ "\"pay inv\"*", "21" },
	{ "voice", "" },
	{ "invoice & pay", "21" },
	{ "&", "" },
	{ "-&", "654321" },
	{ "invoice subject:&", "" },
	{ "invoice -42", "2" },
	{ "NOT invoice -account:bob", "43" },
	{ "42 OR cafe", "31" },
	{ "pay 43 OR cafe", "32" },
	{ "pay (43 OR cafe)", "2" },
	{ "-(pay OR -status:unprotected)", "64" },
	{ "-(-pay)", "21" },
	{ "cafe OR account:bob", "653" },

	/* A forged outer field is found only when it is asked for. */
	{ "wire", "" },
	{ "subject:wire", "" },
	{ "signed.subject:wire", "" },
	{ "unprotected.subject:wire", "1" },
	{ "signed.subject:invoice", "1" },
	{ "unprotected.Subject:invoice", "2" },
	{ "signed.cc:mallory", "" },
	{ "cc:mallory", "1" },
	{ "signed.x-spam:yes", "" },
	{ "unprotected.x-spam:yes", "1" },
	{ "-unprotected.x-spam:yes pay", "2" },
	{ "signed.reply-to:alice@example.org", "1" },
	{ "signed.subject:secret", "" },
	{ "subject:secret", "5" },
	{ "unprotected.subject:secret", "5" },
	{ "from:ceo", "" },
	{ "unprotected.from:ceo", "5" },

	/* An address is an address, and not what looks like one. */
	{ "signed.from:alice@example.org", "1" },
	{ "from:ALICE@Example.org", "21" },
	{ "from:<alice@example.org>", "21" },
	{ "from:alicé@example.org", "" },
	{ "from:@example.org", "621" },
	{ "from:example.org", "64321" },
	{ "from:alice@", "21" },
	{ "from:alice@example", "21" },
	{ "from:\"Alice <alice@example.org>\"", "21" },
	{ "from:o'brien+tag@example.org", "6" },
	{ "from:someone@xn--bcher-kva.example", "5" },
	{ "from:@BÜCHER.example", "5" },
	{ "to:e@z.org to:bob@example.net", "1" },
	{ "to:x@y.org", "" },
	{ "to:pat@b.example to:five@b.example", "4" },
	{ "bob@example.net", "1" },

	{ "CAFÉ orsted straße", "3" },
	{ "cafe\u0301", "3" },
	{ "会議", "4" },
	{ "subject:資", "4" },
	{ "議会", "" },
	{ "국어 report full", "4" },
	{ "\U0001F389", "6" },
	{ "\"half second\"", "" },
	{ "12:30 Re: NEAR \"OR\" 100%", "6" },
	{ "subject:\"\\\"quoted\\\"\"", "6" },
	{ "\"'; DROP TABLE message; --\"", "" },
	{ "\"x\\\" OR tags:\\\"%s1\"", "" },
	{ "%s1 OR {tags} OR ^first", "6" },

	{ "status:signed-only", "31" },
	{ "status:Signed OR status:encrypted", "531" },
	{ "status:unprotected", "642" },
	{ "layer:openpgp-signed", "31" },
	{ "layer:smime-signed", "" },
	{ "signer:" KEY, "1" },
	{ "signer:0xeb85*", "1" },
	{ "signer:Alice@example.org", "1" },
	{ "-signer:@evil.example status:signed", "1" },
	{ "altered:subject", "1" },
	{ "altered:sub", "" },
	{ "altered:*", "51" },
	{ "account:bob", "65" },
	{ "account:bo", "" },
	{ "account:BOB secret", "" },
	{ "account:bob mailbox:Archive half", "6" },
	{ "mailbox:\"Entwürfe 2025\" full", "4" },
	{ "account:bo* mailbox:inbox", "5" },
	{ "mailbox:\"Entwürfe 2025\"", "4" },
	{ "mailbox:%", "" },
	{ "id:one@x OR id:<two@x>", "21" },
	{ "-id:one@x", "65432" },
	{ "since:2025-05-03", "6543" },
	{ "before:2025-05-03", "21" },
	{ "since:2025-05 before:2025-05-02T00:00:01Z", "21" },
	{ "since:2026", "" },
};

static struct store *
fill(void **state)
{
	struct store *store = ((struct index *)*state)->store;

	store_begin_write(store);
	for (uint32_t i = 0; i < COUNT_OF(mail); i++) {
		struct index_message message = mail[i];
		message.uid = i + 1;
		message.received_at = MAY_2025 + (int64_t)i * 86400;
		index_put(store, &message);
	}
	index_commit(store);
	return store;
}

static struct query *
parse(const char *text)
{
	struct error error;
	struct query *query = query_parse(text, &error);

	if (query == NULL)
		fail_msg("%s: %s", text, error.text);
	return memory_check(query);
}

static void
assert_found(struct store *store, const char *text, struct buffer *found, const char *expected)
{
	struct error error;

	if (!store_check(store, &error))
		fail_msg("%s: %s", text, error.text);
	if (strcmp(buffer_string(found), expected) != 0)
		fail_msg("`%s` found \"%s\" and not \"%s\"", text, buffer_string(found), expected);
	buffer_free(found);
}

static void
assert_pages(struct store *store, const char *text, const struct names *accounts,
             const char *expected)
{
	struct query *query = parse(text);
	struct search_page page = { 0 };
	struct buffer found = { 0 };

	do {
		struct search_page before = page;
		assert_true(search_find(store, query, accounts, before.cursor, 2, &page));
		search_page_free(&before);
		for (size_t i = 0; i < page.count; i++)
			buffer_format(&found, "%d", (int)page.ids[i]);
	} while (page.cursor != NULL);
	search_page_free(&page);
	assert_found(store, text, &found, expected);
	assert_int_equal(search_count(store, query, accounts), strlen(expected));
	query_free(query);
}

static void
queries_find_what_they_say(void **state)
{
	struct store *store = fill(state);

	for (size_t i = 0; i < COUNT_OF(cases); i++)
		assert_pages(store, cases[i].query, NULL, cases[i].found);
}

/* A small index is mostly searched record by record, so each way is forced here. */
static void
the_index_and_the_single_record_agree(void **state)
{
	struct store *store = fill(state);

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct query *query = parse(cases[i].query);
		struct selection selection = { 0 };
		struct buffer found = { 0 };

		uint64_t matches = search_matches(store, query, 1, COUNT_OF(mail));
		for (int id = COUNT_OF(mail); id > 0; id--) {
			assert_int_equal(search_matches(store, query, id, 1),
			                 (matches >> (id - 1)) & 1);
			if ((matches >> (id - 1)) & 1)
				buffer_format(&found, "%d", id);
		}
		assert_found(store, cases[i].query, &found, cases[i].found);

		buffer_append_string(&selection.sql, "SELECT m.id FROM message m WHERE ");
		selection_add_condition(&selection, query->root);
		buffer_append_string(&selection.sql, " ORDER BY m.id DESC");
		sqlite3_stmt *rows = selection_prepare(store, &selection);
		while (sql_next(store, rows))
			buffer_format(&found, "%d", sqlite3_column_int(rows, 0));
		sqlite3_finalize(rows);
		assert_found(store, cases[i].query, &found, cases[i].found);
		selection_free(&selection);
		query_free(query);
	}
}

static void
no_query_reaches_past_the_visible_accounts(void **state)
{
	struct store *store = fill(state);
	struct names bob = { 0 };

	assert_pages(store, "", &bob, "");
	names_add(&bob, "bob");
	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		char *visible = strndup(cases[i].found, strspn(cases[i].found, "65"));
		assert_pages(store, cases[i].query, &bob, visible);
		free(visible);
	}
	names_free(&bob);
}

static void
the_index_follows_revisions_and_removals(void **state)
{
	struct store *store = fill(state);

	store_begin_write(store);
	struct mailbox_key inbox = index_mailbox(store, NULL, NULL);
	index_put(store, &(struct index_message){ .uid = 1, .fields = "Subject: Wire money now" });
	change_remove(store, &inbox, 2);
	index_commit(store);
	for (int round = 0; round < 2; round++) {
		assert_pages(store, "invoice", NULL, "");
		assert_pages(store, "wire", NULL, "1");
		assert_pages(store, "status:signed OR signer:" KEY, NULL, "3");
		store_begin_write(store);
		words_rebuild(store);
		index_commit(store);
	}
}

static void
a_record_that_was_edited_can_still_be_removed(void **state)
{
	struct store *store = fill(state);

	store_begin_write(store);
	struct mailbox_key inbox = index_mailbox(store, NULL, NULL);
	sql_script(store,
	           "UPDATE verdict SET json = replace(json, 'mallory', 'a b c d e f g h i j')");
	change_remove_mailbox(store, &inbox);
	index_commit(store);
	assert_pages(store, "invoice OR secret", NULL, "5");
}

static void
mail_of_one_second_is_paged_without_loss(void **state)
{
	struct store *store = ((struct index *)*state)->store;

	store_begin_write(store);
	for (uint32_t uid = 1; uid <= 7; uid++)
		index_put(store, &(struct index_message){ .uid = uid,
		                                          .received_at = uid < 3 ? 5 : -5,
		                                          .fields = "Subject: same" });
	index_commit(store);
	assert_pages(store, "", NULL, "2176543");
	assert_pages(store, "same", NULL, "2176543");
}

static char *
repeat(const char *start, size_t times, const char *middle, const char *end)
{
	struct buffer text = { 0 };

	for (size_t i = 0; i < 2 * times + 1; i++)
		buffer_append_string(&text, i < times ? start : i == times ? middle : end);
	return buffer_take_string(&text);
}

static void
the_largest_queries_run(void **state)
{
	struct store *store = fill(state);
	char *texts[] = {
		repeat("zz OR pay (", QUERY_MAX_DEPTH, "42 OR zz", ")"),
		repeat("id:zz OR account:alice (", QUERY_MAX_DEPTH, "42 OR mailbox:zz", ")"),
		repeat("zz@zz OR ", QUERY_MAX_TERMS - 1, "42", ""),
	};

	for (size_t i = 0; i < COUNT_OF(texts); i++) {
		assert_pages(store, texts[i], NULL, "1");
		free(texts[i]);
	}
}

static void
assert_refused(const char *text, const char *expected)
{
	struct error error;

	assert_null(query_parse(text, &error));
	if (strstr(error.text, expected) == NULL)
		fail_msg("`%s` gave: %s", text, error.text);
}

static void
errors_point_at_the_place(void **state)
{
	char *deep = repeat("(", 1000, "a", ")");
	char *wide = repeat("a ", QUERY_MAX_TERMS, "b", "");
	char *huge = repeat("a", QUERY_MAX_SIZE, "a", "");

	(void)state;
	assert_refused("é form:bob", "column 3, `form:bob`: there is no such term");
	assert_refused("a \"b c", "column 3, `\"b c`: this quotation mark");
	assert_refused("a (b", "column 3, `(b`: this bracket is never closed");
	assert_refused("a) b", "column 2, `) b`: this bracket was never opened");
	assert_refused("a OR", "column 5, its end: expected a term");
	assert_refused("AND a", "column 1");
	assert_refused("a AND", "its end");
	assert_refused("()", "column 2");
	assert_refused("a - b", "column 3");
	assert_refused("-", "its end");
	assert_refused("from: bob", "right after the colon");
	assert_refused("signed.:a", "header field");
	assert_refused("status:broken", "expected unprotected");
	assert_refused("layer:pgp", "expected openpgp-unobtrusive");
	assert_refused("signer:4F47E38E", "full fingerprint");
	assert_refused("since:2025-02-30", "expected a time");
	assert_refused("id:a*", "no star");
	assert_refused("\xff", "not UTF-8");
	assert_refused(deep, "limit of");
	assert_refused(wide, "column 129, `b`: it has more terms");
	assert_refused(huge, "longer than the limit");
	free(deep);
	free(wide);
	free(huge);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		WITH_INDEX(queries_find_what_they_say),
		WITH_INDEX(the_index_and_the_single_record_agree),
		WITH_INDEX(no_query_reaches_past_the_visible_accounts),
		WITH_INDEX(the_index_follows_revisions_and_removals),
		WITH_INDEX(a_record_that_was_edited_can_still_be_removed),
		WITH_INDEX(mail_of_one_second_is_paged_without_loss),
		WITH_INDEX(the_largest_queries_run),
		cmocka_unit_test(errors_point_at_the_place),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
