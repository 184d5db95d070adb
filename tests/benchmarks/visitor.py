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


class Visitor:
    def __init__(self, url):
        self.url, self.sliders, self.errors, self.links = url, {}, [], set()
        self.verdict = self.facts = self.query = ""
        self.images, self._closed = 0, False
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
        await self.until(lambda: self.sliders)
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        await self._patch({"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready})
        await self.until(lambda: self.verdict and self.images >= 3)
        return self

    async def _send(self, kind, content):
        self._sent += 1
        for part in ({"msgid": str(self._sent), "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))

    async def _patch(self, event):
        await self._send("PATCH-DOC", {"events": [event]})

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
            self.images += text.count('"image",[{') + text.count('"image", [{')
            self._changed.set()
        self._closed = True
        self._changed.set()

    def _take(self, content):
        changes = [{e["attr"]: e["new"]} for e in content.get("events", []) if e["kind"] == "ModelChanged"]
        for model in objects(content):
            changes.append(attributes := model.get("attributes", {}))
            if model["name"].startswith("NumberSlider"):
                self.sliders[attributes["label"]] = model["id"]
        for change in changes:
            self.links.add(change.get("url", ""))
            html = change.get("html", "")
            self.verdict = html if "Here " in html else self.verdict
            self.facts = html if "spread" in html else self.facts
            self.query = change.get("query") or self.query
            if "note fault" in html:
                self.errors.append(html)

    async def until(self, condition, timeout=120):
        async with asyncio.timeout(timeout):
            while not condition():
                assert not self._closed, "The server closed the connection."
                self._changed.clear()
                await self._changed.wait()

    async def move(self, label, value, answered=None):
        """Seconds from moving a slider until the numbers at the point have changed."""
        before, start = self.facts, time.perf_counter()
        await self._patch(
            {"kind": "ModelChanged", "model": {"id": self.sliders[label]}, "attr": "value", "new": value}
        )
        await self.until(answered or (lambda: self.facts not in (before, "")))
        return time.perf_counter() - start

    async def leave(self):
        self._socket.close()
        await self._reader
