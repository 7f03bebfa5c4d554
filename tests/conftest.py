import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The long runs of whole cells go first, or one worker would idle while the last one ends."""
    items.sort(key=lambda item: item.path.name != "test_results.py")
