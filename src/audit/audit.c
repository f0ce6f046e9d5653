#include "audit/audit.h"

#include <string.h>

#include "audit/scope.h"
#include "base/log.h"

/* The trust of the account audited last, which the next is likely to share. */
struct kept_trust {
	const struct trust_settings *settings;
	struct trust *trust;
};

static const struct verifier *
find_verifier(struct kept_trust *kept, const struct trust_settings *settings, struct error *error)
{
	if (kept->trust == NULL || !config_same_trust(kept->settings, settings)) {
		trust_free(kept->trust);
		kept->trust = trust_load(settings, log_warning, NULL, error);
		kept->settings = settings;
	}
	return kept->trust != NULL ? trust_verifier(kept->trust) : NULL;
}

/* Only temporary tables are touched here, so the transaction holds no lock on the index. */
static bool
audit_account(struct audit *audit, const struct config_account *account, struct kept_trust *kept,
              struct error *error)
{
	struct inventory *inventory = &audit->inventory;
	struct error failure;
	const struct verifier *verifier = find_verifier(kept, &account->trust, &failure);

	store_begin_read(inventory->store);
	bool all_seen = verifier != NULL && scan_account(inventory, account, verifier,
	                                                 audit->report, audit->context, &failure);
	if (!all_seen) {
		error_format(&failure, "%s: %s", account->name, failure.text);
		names_add(&audit->errors, failure.text);
	}
	audit->checked += inventory_conclude(inventory, account->name, account->archive, all_seen);
	return store_end(inventory->store, error);
}

static bool
is_configured(const struct config_accounts *accounts, const char *name)
{
	for (size_t i = 0; i < accounts->count; i++) {
		if (strcmp(accounts->items[i].name, name) == 0)
			return true;
	}
	return false;
}

static void
list_skipped(struct audit *audit, const struct config_accounts *accounts)
{
	struct names known = { 0 };

	inventory_list_accounts(&audit->inventory, &known);
	for (size_t i = 0; i < known.count; i++) {
		if (!is_configured(accounts, known.items[i]) &&
		    scope_may_match_account(audit->query, known.items[i]))
			names_add(&audit->skipped, known.items[i]);
	}
	names_free(&known);
}

static bool
audit_accounts(struct audit *audit, struct error *error)
{
	struct config_accounts accounts = { 0 };
	struct kept_trust kept = { 0 };
	struct error failure;

	if (!config_list_accounts(audit->config, &accounts, NULL, &failure))
		names_add(&audit->errors, failure.text);
	list_skipped(audit, &accounts);
	inventory_prepare(&audit->inventory);

	bool ok = store_check(audit->inventory.store, error);
	for (size_t i = 0; ok && i < accounts.count; i++) {
		if (scope_may_match_account(audit->query, accounts.items[i].name))
			ok = audit_account(audit, &accounts.items[i], &kept, error);
	}
	trust_free(kept.trust);
	config_accounts_free(&accounts);
	return ok;
}

static void
prove_checkpoint(struct audit *audit)
{
	const struct merkle_head *head = &audit->inventory.head;
	struct merkle_prover prover;

	merkle_plan_consistency(&prover, audit->checkpoint->head.size, head->size);
	ledger_prove(audit->inventory.store, &prover);
	audit->proof = prover.proof;
	audit->extends_checkpoint = merkle_extends(head, &audit->checkpoint->head, &audit->proof);
}

bool
audit_run(struct audit *audit, struct error *error)
{
	struct store *store = store_open(audit->config->state, STORE_WRITE, error);

	if (store == NULL)
		return false;
	audit->inventory = (struct inventory){ .store = store,
		                               .query = audit->query,
		                               .may_match = scope_may_match };
	store_begin_read(store);
	inventory_take(&audit->inventory);
	if (audit->checkpoint != NULL)
		prove_checkpoint(audit);
	return store_end(store, error) && (audit->offline || audit_accounts(audit, error));
}

void
audit_close(struct audit *audit)
{
	store_close(audit->inventory.store);
	names_free(&audit->errors);
	names_free(&audit->skipped);
}
