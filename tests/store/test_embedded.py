import pytest

from tremorwatch.errors import StoreError
from tremorwatch.store.connection import connect
from tremorwatch.store.embedded import EmbeddedRedis


@pytest.mark.parametrize("name", ["a b#c", "long-" * 30])
def test_it_keeps_its_data_and_opens_no_port(tmp_path, name):
    with EmbeddedRedis(tmp_path / name) as server, connect(server.url) as client:
        client.set("kept", "yes")
        assert client.config_get("port") == {"port": "0"}
    with EmbeddedRedis(tmp_path / name) as server, connect(server.url) as client:
        assert client.get("kept") == "yes"


def test_a_second_user_of_the_folder_is_refused(tmp_path):
    with EmbeddedRedis(tmp_path) as first, connect(first.url) as client:
        with pytest.raises(StoreError, match="Another daemon is using"):
            EmbeddedRedis(tmp_path).__enter__()
        assert client.ping()
