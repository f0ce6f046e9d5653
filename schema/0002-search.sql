-- Search, and the views that docs/sql.md promises.

CREATE INDEX message_by_arrival ON message (received_at);

-- The rowid is the message's id. src/query folds and splits the text, so that any SQLite can open
-- this table. Each field has a column for each enum field_class.
CREATE VIRTUAL TABLE words USING fts5 (
	from0, from1, from2, to0, to1, to2, cc0, cc1, cc2, subject0, subject1, subject2, tags,
	content = '', columnsize = 0, tokenize = "ascii tokenchars '@.%'"
);

CREATE VIEW messages AS
WITH status_name (number, name) AS (VALUES
	(0, 'unprotected'), (1, 'signed-only'), (2, 'encrypted-only'), (3, 'signed-and-encrypted'),
	(4, 'undecrypted'))
SELECT
	m.id, a.name AS account, b.name AS mailbox, b.uidvalidity, m.uid, m.message_id, m.sender,
	strftime('%Y-%m-%dT%H:%M:%SZ', m.received_at, 'unixepoch') AS received_at,
	m.size, lower(hex(m.sha256)) AS sha256,
	(SELECT name FROM status_name WHERE number = m.status) AS status,
	(SELECT name FROM status_name WHERE number = m.first_status) AS first_status,
	strftime('%Y-%m-%dT%H:%M:%SZ', m.verified_at, 'unixepoch') AS verified_at,
	CASE m.header_protection WHEN 0 THEN 'none' WHEN 1 THEN 'clear' WHEN 2 THEN 'cipher'
		WHEN 3 THEN 'v1' WHEN 4 THEN 'rfc8551' END AS header_protection,
	m.limited, m.forgotten,
	(SELECT json FROM verdict WHERE verdict.id = m.id) AS verdict
FROM message m JOIN mailbox b ON b.id = m.mailbox_id JOIN account a ON a.id = b.account_id;

CREATE VIEW layers AS
SELECT v.id, layer.key AS position, layer.value AS layer
FROM verdict v, json_each(v.json, '$.layers') layer;

CREATE VIEW signers AS
SELECT
	l.message AS id, s.fingerprint, s.address,
	strftime('%Y-%m-%dT%H:%M:%SZ', l.signed_at, 'unixepoch') AS signed_at,
	strftime('%Y-%m-%dT%H:%M:%SZ', nullif(l.expires_at, 0), 'unixepoch') AS expires_at
FROM message_signer l JOIN signer s ON s.id = l.signer;

CREATE VIEW headers AS
SELECT
	v.id, field.key AS position, json_extract(field.value, '$.name') AS name,
	json_extract(field.value, '$.value') AS value,
	coalesce(json_extract(field.value, '$.protection'), 'unprotected') AS protection
FROM verdict v, (SELECT '$.protected_headers' AS path UNION ALL SELECT '$.unprotected_headers') list,
	json_each(v.json, list.path) field;

CREATE VIEW altered_headers AS
SELECT v.id, field.value AS name
FROM verdict v, json_each(v.json, '$.altered_headers') field;
