import socket

from tests.engine import ports


def test_no_port_comes_twice_or_from_the_kernels_own_range():
    given = [ports.free_port() for _ in range(1000)]
    assert len(set(given)) == len(given)
    for _ in range(100):
        with socket.create_server(("127.0.0.1", 0)) as server:
            assert server.getsockname()[1] not in given


def test_a_port_in_use_is_passed_over(monkeypatch):
    taken, free = ports.free_port(), ports.free_port()
    monkeypatch.setattr(ports, "_unused", iter([taken, free]))
    with socket.create_server(("127.0.0.1", taken)):
        assert ports.free_port() == free
