/* Reads a certificate file and a message, and prints all that the library says of them. */
#include <stdio.h>
#include <stdlib.h>

#include <mailproof/mailproof.h>

static char content[1 << 20];

static size_t
load(const char *path)
{
	FILE *file = fopen(path, "rb");

	if (file == NULL)
		exit(2);
	size_t size = fread(content, 1, sizeof(content), file);
	fclose(file);
	return size;
}

int
main(int argc, char **argv)
{
	if (argc != 3)
		return 2;

	struct mailproof_verifier *verifier = mailproof_open_memory(content, load(argv[1]));
	struct mailproof_verdict *verdict =
		mailproof_verify(verifier, content, load(argv[2]), INT64_C(1790000000));
	struct mailproof_field field;

	for (size_t i = 0; mailproof_warning(verifier, i) != NULL; i++)
		fprintf(stderr, "%s\n", mailproof_warning(verifier, i));
	mailproof_close(verifier);

	char *json = mailproof_verdict_json(verdict, false);
	printf("%s\n%s\n", mailproof_version(), json);
	for (size_t i = 0; mailproof_verdict_field(verdict, i, &field); i++)
		printf("%s %s: %s\n", mailproof_status_name(field.protection), field.name,
		       field.value);
	free(json);
	mailproof_verdict_free(verdict);
	return 0;
}
