"""A proxy on loopback between the daemon and Dovecot, for the faults that Dovecot will not make."""
import contextlib
import re
import socket
import threading

LITERAL = re.compile(rb"\{(\d+)\}\r\n$")
TCP_ESTABLISHED = 1


class Cut(Exception):
    """Raised by a filter: sends DATA, then drops the connection."""

    def __init__(self, data=b""):
        super().__init__()
        self.data = data


class Proxy:
    """Passes each command line and each whole response, literals included, through a filter.

    A filter gets the bytes and returns what to send instead. self.commands and self.responses
    record what came.
    """

    def __init__(self, port):
        self.target = port
        self.on_command = self.on_response = lambda data: data
        self.commands = []
        self.responses = []
        self.connections = 0
        self._open = set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.drop_all()

    def drop_all(self):
        for client in list(self._open):
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def held_open(self):
        """How many connections the client has not closed. The kernel knows before our threads do."""
        count = 0
        for client in list(self._open):
            with contextlib.suppress(OSError):
                count += client.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == TCP_ESTABLISHED
        return count

    def sent(self, word):
        return [command for command in self.commands if word in command]

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                self.connections += 1
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        self._open.add(client)
        with client, contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.target)) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            answers = threading.Thread(target=self._pump, args=(server, client, False), daemon=True)
            answers.start()
            self._pump(client, server, True)
            answers.join()
        self._open.discard(client)

    def _pump(self, source, target, commands):
        with contextlib.suppress(OSError), source.makefile("rb") as lines:
            try:
                while data := lines.readline():
                    line = data
                    while not commands and (size := LITERAL.search(line)):
                        data += lines.read(int(size[1]))
                        data += (line := lines.readline())
                    (self.commands if commands else self.responses).append(data)
                    target.sendall((self.on_command if commands else self.on_response)(data))
            except Cut as cut:
                target.sendall(cut.data)
        for end in (source, target):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
