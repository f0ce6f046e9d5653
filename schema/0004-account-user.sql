-- Whose mail the account's records describe. Two users' folders can share a UIDVALIDITY.
ALTER TABLE account ADD COLUMN user TEXT;
