import pytest

from ceri_verify.auditing.modes.generated.acceptance import Acceptance


@pytest.fixture
def judged(monkeypatch):
    """The generated economies that the audits of a test judge."""
    economies, record = [], Acceptance.record

    def spy(self, economy, declined):
        economies.extend([economy] * (not declined))
        record(self, economy, declined)

    monkeypatch.setattr(Acceptance, "record", spy)
    return economies
