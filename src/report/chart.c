#include "report/chart.h"

#include "report/layout.h"
#include "verify/verdict.h"

enum {
	MAX_MONTHS = 36,
	MIN_MONTHS = 6,
	MAX_LABELS = 12,
	GRID_LINES = 4,
	/* The plot, in a picture of 900 by 200. */
	LEFT = 56,
	WIDTH = 830,
	BASE = 174,
	HEIGHT = 164
};

void
chart_append_statuses(struct buffer *out, const json_t *report)
{
	static const enum verdict_status order[] = { STATUS_SIGNED_ONLY,
		                                     STATUS_SIGNED_AND_ENCRYPTED,
		                                     STATUS_ENCRYPTED_ONLY, STATUS_UNDECRYPTED,
		                                     STATUS_UNPROTECTED };
	const json_t *rows = json_object_get(report, layout_lists[LAYOUT_STATUSES].key);
	struct buffer legend = { 0 };
	double left = 0;

	buffer_append_string(
		out, "<svg class=\"band\" role=\"img\" aria-label=\"Share of each status\">");
	for (size_t i = 0; i < COUNT_OF(order); i++) {
		const char *name = verdict_status_name(order[i]);
		json_int_t messages = layout_number(json_array_get(rows, order[i]), "messages");
		double share = layout_percent(messages, layout_number(report, "messages"));

		buffer_format(out,
		              "<rect class=\"%s\" x=\"%.2f%%\" width=\"%.2f%%\" height=\"100%%\"/>",
		              name, left, share);
		buffer_format(&legend,
		              "<li><svg width=\"10\" height=\"10\"><rect class=\"%s\" width=\"10\" "
		              "height=\"10\"/></svg> %s <b>%lld</b> <small>%.1f%%</small></li>",
		              name, name, messages, share);
		left += share;
	}
	buffer_format(out, "</svg>\n<ul class=\"legend\">%s</ul>\n", buffer_string(&legend));
	buffer_free(&legend);
}

/* Counted from the year 0. */
static int
month_of(const json_t *row)
{
	struct reader reader = { .rest = bytes_from_string(layout_text(row, "month")) };
	uint64_t year = 0;
	uint64_t month = 1;

	if (reader_decimal(&reader, 9999, &year) && reader_skip(&reader, "-"))
		reader_decimal(&reader, 12, &month);
	return (int)(year * 12 + month) - 1;
}

/* The least of 1, 2, 5, 10, 20 and so on with which the grid reaches MOST. */
static json_int_t
choose_step(json_int_t most)
{
	json_int_t step = 1;

	for (int i = 0; step < (most + GRID_LINES - 1) / GRID_LINES; i++)
		step = i % 3 == 1 ? step / 2 * 5 : step * 2;
	return step;
}

static void
append_grid(struct buffer *out, json_int_t step, int lines)
{
	for (int i = 0; i <= lines; i++) {
		int y = BASE - HEIGHT * i / lines;

		buffer_format(out,
		              "<path class=\"grid\" d=\"M%d %dh%d\"/>"
		              "<text x=\"%d\" y=\"%d\" text-anchor=\"end\">%lld</text>",
		              LEFT, y, WIDTH, LEFT - 6, y + 4, step * i);
	}
}

static void
append_column(struct buffer *out, const char *class, double middle, double width, double percent)
{
	double height = percent * HEIGHT / 100;

	buffer_format(out,
	              "<rect class=\"%s\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\"/>",
	              class, middle - width / 2, BASE - height, width, height);
}

void
chart_append_months(struct buffer *out, const json_t *months)
{
	int newest = month_of(json_array_get(months, 0));
	int span = MIN_MONTHS;
	json_int_t most = 1;
	const json_t *rows[MAX_MONTHS] = { 0 }; /* by age */

	for (size_t i = 0; i < json_array_size(months); i++) {
		const json_t *row = json_array_get(months, i);
		int age = newest - month_of(row);

		if (age < 0 || age >= MAX_MONTHS)
			break;
		rows[age] = row;
		span = age >= span ? age + 1 : span;
		most = layout_number(row, "messages") > most ? layout_number(row, "messages")
		                                             : most;
	}
	json_int_t step = choose_step(most);
	int lines = (int)((most + step - 1) / step);
	double slot = (double)WIDTH / span;

	buffer_append_string(out, "<svg viewBox=\"0 0 900 200\" role=\"img\" "
	                          "aria-label=\"Messages by month, and how many were signed\">");
	append_grid(out, step, lines);
	for (int age = 0; age < span; age++) {
		double middle = LEFT + WIDTH - slot * (age + 0.5);

		append_column(out, "unprotected", middle, slot * 0.7,
		              layout_percent(layout_number(rows[age], "messages"), step * lines));
		append_column(out, "signed-only", middle, slot * 0.7,
		              layout_percent(layout_number(rows[age], "signed"), step * lines));
		if (age % ((span + MAX_LABELS - 1) / MAX_LABELS) == 0)
			buffer_format(
				out,
				"<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%d-%02d</text>",
				middle, BASE + 18, (newest - age) / 12, (newest - age) % 12 + 1);
	}
	buffer_append_string(out, "</svg>\n");
}

void
chart_append_bar(struct buffer *out, const json_t *row, json_int_t most)
{
	buffer_format(out,
	              "<svg class=\"bar\" aria-hidden=\"true\">"
	              "<rect class=\"unprotected\" width=\"%.1f%%\" height=\"100%%\"/>"
	              "<rect class=\"signed-only\" width=\"%.1f%%\" height=\"100%%\"/></svg>",
	              layout_percent(layout_number(row, "messages"), most),
	              layout_percent(layout_number(row, "signed"), most));
}
