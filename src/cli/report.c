/* mailproof report: totals and oddities of the mail that matches. */
#include "report/report.h"

#include "cli/question.h"

struct forms {
	bool csv;
	bool html;
};

static int
report(struct rpc_client *client, const struct question *question, void *context)
{
	const struct forms *forms = context;
	struct buffer out = { 0 };
	struct error error;
	json_t *result = rpc_client_call(client, "report", question_params(question), &error);

	if (result == NULL)
		return command_fail(&error);
	if (question->json) {
		rpc_append_json(&out, result);
		buffer_append_byte(&out, '\n');
	} else if (forms->csv) {
		report_append_csv(&out, result);
	} else if (forms->html) {
		report_append_html(&out, result);
	} else {
		report_append_text(&out, result);
	}
	command_flush(&out);
	buffer_free(&out);
	json_decref(result);
	return EXIT_OK;
}

static int
run_report(struct invocation *invocation)
{
	struct question question = { 0 };
	struct forms forms = { 0 };
	const struct question_option options[] = {
		{ "debug", .flag = &question.debug },
		{ "json", .flag = &question.json },
		{ "csv", .flag = &forms.csv },
		{ "html", .flag = &forms.html },
		{ 0 },
	};

	if (!question_read(&question, invocation, options))
		return EXIT_ERROR;
	if (question.json + forms.csv + forms.html > 1) {
		query_free(question.query);
		return command_misuse(invocation, "give only one of --json, --csv and --html");
	}
	return question_ask(&question, invocation, report, &forms);
}

const struct command command_report = {
	.name = "report",
	.summary = "sum up the messages that match a query, and point out what is odd",
	.usage = "[--json | --csv | --html] [--debug] [QUERY]",
	.details = "  --json   print one JSON object\n"
		   "  --csv    print one table, for a spreadsheet\n"
		   "  --html   print a self-contained page with charts\n"
		   "  --debug  add the causes of failure\n",
	.run = run_report,
};
