-- Verdicts and how far each folder has been read. Times are seconds since 1970.
-- These tables are private to mailproof; programs read the views that docs/sql.md describes.

CREATE TABLE account (
	id INTEGER PRIMARY KEY,
	name TEXT NOT NULL UNIQUE,
	rules INTEGER NOT NULL -- the version of the rules that its verdicts follow, or are pending for
);

-- A folder gets a new row, and a new id, when its UIDVALIDITY changes.
CREATE TABLE mailbox (
	id INTEGER PRIMARY KEY AUTOINCREMENT,
	account_id INTEGER NOT NULL REFERENCES account,
	name TEXT NOT NULL,
	uidvalidity INTEGER NOT NULL,
	last_uid INTEGER NOT NULL DEFAULT 0, -- each message up to here has a record or is pending
	modseq INTEGER NOT NULL DEFAULT 0, -- expunges up to here are applied
	keyword_modseq INTEGER NOT NULL DEFAULT 0, -- keywords were right at this point
	records INTEGER NOT NULL DEFAULT 0,
	limited INTEGER NOT NULL DEFAULT 0, -- how many of the records are over a limit
	UNIQUE (account_id, name)
);

-- Kept narrow, so that a report can read a million rows quickly. An id is never used twice.
CREATE TABLE message (
	id INTEGER PRIMARY KEY AUTOINCREMENT,
	mailbox_id INTEGER NOT NULL REFERENCES mailbox,
	uid INTEGER NOT NULL,
	received_at INTEGER NOT NULL,
	size INTEGER NOT NULL,
	sha256 BLOB NOT NULL,
	first_status INTEGER NOT NULL, -- enum verdict_status
	forgotten INTEGER NOT NULL, -- its header text is erased, and is not stored again
	verified_at INTEGER NOT NULL,
	status INTEGER NOT NULL,
	layers INTEGER NOT NULL, -- a bit for each enum verdict_layer
	header_protection INTEGER NOT NULL, -- enum header_protection
	limited INTEGER NOT NULL,
	altered TEXT, -- the names of the altered fields, joined by colons
	sender TEXT,
	message_id TEXT,
	message_id_key INTEGER,
	UNIQUE (mailbox_id, uid)
);

-- Both keys are 32 bits. They arrive in random order, so a commit rewrites most of such an index.
CREATE INDEX message_by_sha256 ON message (substr(sha256, 1, 4));
CREATE INDEX message_by_message_id ON message (message_id_key);

CREATE TABLE verdict (
	id INTEGER PRIMARY KEY REFERENCES message,
	json TEXT NOT NULL,
	diagnostics TEXT -- a JSON list
);

CREATE TABLE signer (
	id INTEGER PRIMARY KEY,
	fingerprint TEXT NOT NULL,
	address TEXT NOT NULL,
	UNIQUE (fingerprint, address)
);

CREATE TABLE message_signer (
	message INTEGER NOT NULL REFERENCES message,
	signer INTEGER NOT NULL REFERENCES signer,
	signed_at INTEGER NOT NULL,
	expires_at INTEGER NOT NULL, -- of the key that signed, or 0 for never
	PRIMARY KEY (message, signer)
) WITHOUT ROWID;

-- What verdicts rest on: see struct verdict_basis. When a state is out of date, so are they.
CREATE TABLE basis (
	id INTEGER PRIMARY KEY,
	account_id INTEGER NOT NULL REFERENCES account,
	tag INTEGER NOT NULL,
	state INTEGER NOT NULL,
	missing TEXT NOT NULL, -- the unknown signer's fingerprint or key ID, or empty
	UNIQUE (account_id, tag, state, missing)
);

CREATE TABLE message_basis (
	message INTEGER NOT NULL REFERENCES message,
	basis INTEGER NOT NULL REFERENCES basis,
	PRIMARY KEY (message, basis)
) WITHOUT ROWID;

-- OpenPGP certificates found in mail: unchecked, and not trusted.
CREATE TABLE offer (
	id INTEGER PRIMARY KEY,
	sha256 BLOB NOT NULL UNIQUE,
	content BLOB NOT NULL
);

CREATE TABLE message_offer (
	message INTEGER NOT NULL REFERENCES message,
	offer INTEGER NOT NULL REFERENCES offer,
	PRIMARY KEY (message, offer)
) WITHOUT ROWID;

CREATE INDEX message_offer_by_offer ON message_offer (offer);

-- Messages to fetch again: the verdict is out of date, or the server could not send them.
CREATE TABLE pending (
	mailbox_id INTEGER NOT NULL REFERENCES mailbox,
	uid INTEGER NOT NULL,
	PRIMARY KEY (mailbox_id, uid)
) WITHOUT ROWID;

-- What a removed message takes along if the same bytes turn up in its account again.
CREATE TABLE departed (
	account_id INTEGER NOT NULL REFERENCES account,
	sha256 BLOB NOT NULL,
	received_at INTEGER NOT NULL,
	first_status INTEGER NOT NULL,
	forgotten INTEGER NOT NULL,
	PRIMARY KEY (account_id, sha256)
) WITHOUT ROWID;
