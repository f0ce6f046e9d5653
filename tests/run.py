"""run.py FOLDER [WORD]...: runs the unittest modules in tests/FOLDER whose test names hold a WORD."""
import pathlib
import sys
import unittest

TESTS = pathlib.Path(__file__).resolve().parent


def main(folder, *words):
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(TESTS))
    loader = unittest.TestLoader()
    loader.testNamePatterns = [f"*{word}*" for word in words] or None
    result = unittest.TextTestRunner(verbosity=2).run(loader.discover(str(TESTS / folder)))
    failed = len(result.failures) + len(result.errors)
    skipped = len(result.skipped)
    print(f"{folder}: {max(result.testsRun - failed - skipped, 0)} passed, {failed} failed, {skipped} skipped")
    return 0 if result.wasSuccessful() and result.testsRun > 0 else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 1 else __doc__)
