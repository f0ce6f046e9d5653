-- The ledger: the leaves of a Merkle tree, in order. docs/audit.md gives their encoding.
CREATE TABLE ledger (
	position INTEGER PRIMARY KEY,
	entry BLOB NOT NULL
);

-- One row: the tree as it was written, from which the next entry goes on.
CREATE TABLE ledger_head (
	id INTEGER PRIMARY KEY CHECK (id = 1),
	size INTEGER NOT NULL,
	peaks BLOB NOT NULL -- see struct merkle_tree
);
