"""A scripted visitor that speaks Bokeh's protocol, and so costs the machine far less than a browser."""

import asyncio
import json
import re
import time

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect


def objects(node):
    """Every model that a message defines."""
    if isinstance(node, dict):
        if node.get("type") == "object" and "id" in node:
            yield node
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from objects(child)


def mapping(**entries):
    return {"type": "map", "entries": list(entries.items())}


class Visitor:
    """It also joins a `bare` page, whose plots come with the document."""

    def __init__(self, url, bare=False):
        self.url, self.bare, self.errors, self.links = url, bare, [], set()
        self.verdict = self.plot = self.query = ""
        self.images, self._closed, self._pulled = 0, False, False
        self._browser = self._controls = None
        self._changed, self._sent = asyncio.Event(), 0

    async def join(self, page_from=None):
        """`page_from` is a server that gives the page, if another one takes the websocket."""
        page = await AsyncHTTPClient(max_clients=64).fetch(page_from or self.url, request_timeout=180)
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        origin = "/".join(self.url.split("/")[:3])
        address = self.url.partition("?")[0].replace("http", "ws", 1) + "/ws"
        request = HTTPRequest(address, headers={"Origin": origin}, request_timeout=180, connect_timeout=180)
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token], max_message_size=2**28)
        self._socket.protocol.set_nodelay(True)  # as browsers do
        self._reader = asyncio.create_task(self._read())
        await self._changed.wait()  # for the server's ACK
        await self._send("PULL-DOC-REQ", {})
        await self.until(lambda: self._pulled)
        await self._event("document_ready")
        if self._browser:
            await self._say(self._browser, type=14)
        await self.until(lambda: self.bare or (self.verdict and self.images >= 3))
        return self

    async def _send(self, kind, content):
        self._sent += 1
        for part in ({"msgid": str(self._sent), "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))

    async def _event(self, name, **values):
        event = {"type": "event", "name": name, "values": mapping(**values)}
        message = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        await self._send("PATCH-DOC", {"events": [message]})

    async def _say(self, component, **message):
        await self._event("data_event", model={"id": component}, data=mapping(**message))

    async def _read(self):
        while (header := await self._socket.read_message()) is not None:
            header = json.loads(header)
            await self._socket.read_message()
            text = await self._socket.read_message()
            for _ in range(2 * header.get("num_buffers", 0)):
                await self._socket.read_message()
            if header["msgtype"] == "ERROR":
                self.errors.append(text)
            self._take(json.loads(text))
            self._pulled |= header["msgtype"] == "PULL-DOC-REPLY"
            self.images += text.count('"image",[{') + text.count('"image", [{')
            self._changed.set()
        self._closed = True
        self._changed.set()

    def _take(self, content):
        changes = [{e["attr"]: e["new"]} for e in content.get("events", []) if e["kind"] == "ModelChanged"]
        for model in objects(content):
            changes.append(attributes := model.get("attributes", {}))
            data = attributes.get("data", {}).get("attributes", {})
            if data.get("whole_page"):
                self._browser = model["id"]
            if 'name="alpha1"' in data.get("html", ""):
                self._controls = model["id"]
        for change in changes:
            self.links.add(change.get("url", ""))
            html = change.get("html", "")
            self.verdict = html if "Here " in html else self.verdict
            self.plot = html if "Error against order" in html else self.plot
            self.query = change.get("query") or self.query
            if "note fault" in html:
                self.errors.append(html)

    async def until(self, condition, timeout=120):
        async with asyncio.timeout(timeout):
            while not condition():
                assert not self._closed, "The server closed the connection."
                self._changed.clear()
                await self._changed.wait()

    async def move(self, name, value):
        """Seconds from moving a slider until the plots at the point have changed."""
        before, start = (self.plot, self.verdict), time.perf_counter()
        await self._say(self._controls, name=name, value=value)
        await self.until(lambda: (self.plot, self.verdict) != before)
        return time.perf_counter() - start

    async def leave(self):
        self._socket.close()
        await self._reader
