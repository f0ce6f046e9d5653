#include "cli/cross_check.h"

#include "base/names.h"
#include "base/text.h"
#include "gnupg/gnupg.h"

/* GnuPG judges a key as of now, and knows nothing of From or of arrival. */
static bool
agrees(const char *code, enum gnupg_opinion opinion)
{
	if (code == NULL || names_same(code, "address-mismatch") ||
	    names_same(code, "untrusted-key") || names_same(code, "timestamp"))
		return opinion != GNUPG_BAD;
	return names_same(code, "bad-signature") ? opinion == GNUPG_BAD : opinion != GNUPG_GOOD;
}

static bool
append_one(struct buffer *out, const struct verdict_evidence *evidence, bool json)
{
	struct error words;
	enum gnupg_opinion opinion = gnupg_opinion(evidence->certificate, evidence->signature,
	                                           evidence->signed_bytes, &words);
	bool ok = opinion == GNUPG_UNABLE || agrees(evidence->code, opinion);
	const char *result = opinion == GNUPG_UNABLE ? "not-checked" : ok ? "agrees" : "disagrees";

	error_format(&words, "%s; we say: %s", words.text,
	             evidence->code != NULL ? evidence->code : "valid");
	if (json) {
		buffer_format(out, "%s{\"fingerprint\":\"%s\",\"result\":\"%s\",\"detail\":",
		              out->data[out->size - 1] == '[' ? "" : ",", evidence->fingerprint,
		              result);
		text_append_json(out, words.text);
		buffer_append_byte(out, '}');
	} else {
		buffer_format(out, "  GnuPG:     %s on %s (", result, evidence->fingerprint);
		text_append_printable(out, bytes_from_string(words.text));
		buffer_append_string(out, ")\n");
	}
	return ok;
}

bool
cross_check_append(struct buffer *out, const struct verdict *verdict, bool json)
{
	bool ok = true;

	buffer_append_string(out, json ? ",\"cross_check\":[" : "");
	for (size_t i = 0; i < verdict->evidence_count; i++) {
		if (verdict->evidence[i].layer != LAYER_SMIME_SIGNED)
			ok &= append_one(out, &verdict->evidence[i], json);
	}
	for (size_t i = 0; i < verdict->refusal_count; i++)
		ok &= append_one(out, &verdict->refusals[i], json);
	buffer_append_string(out, json ? "]" : "");
	return ok;
}
