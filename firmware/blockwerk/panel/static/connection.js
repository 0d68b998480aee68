// The WebSocket. Silence counts as loss, since a dead network closes nothing.

import { apply, wipe } from "./topics.js";

const SILENCE = 2500;
const RETRY = 1000;
const pending = new Map();
let socket = null;
let lastId = 0;

export function token() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    localStorage.setItem("token", given);
    history.replaceState(null, "", location.pathname + location.search);
  }
  return localStorage.getItem("token");
}

export function connect(onOpen) {
  const address = new URL("api/live", document.baseURI);
  address.protocol = address.protocol.replace("http", "ws");
  const own = new WebSocket(address);
  let watchdog = setTimeout(lose, SILENCE);

  function lose() {
    clearTimeout(watchdog);
    own.onopen = own.onmessage = own.onclose = null;
    own.close();
    socket = null;
    for (const resolve of pending.values()) resolve({ lost: true });
    pending.clear();
    wipe();
    setTimeout(connect, RETRY, onOpen);
  }

  own.onclose = lose;
  own.onopen = () => {
    socket = own;
    own.send(JSON.stringify({ do: "hello", token: token() }));
    onOpen();
  };
  own.onmessage = (message) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE);
    const news = JSON.parse(message.data);
    apply(news);
    for (const [id, reply] of Object.entries(news.replies ?? {})) {
      pending.get(id)?.(reply);
      pending.delete(id);
    }
  };
}

/** A command given without a connection is dropped: it must never be carried out later. */
export function send(command) {
  if (socket?.readyState !== WebSocket.OPEN) return Promise.resolve({ lost: true });
  lastId += 1;
  socket.send(JSON.stringify({ ...command, id: lastId }));
  return new Promise((resolve) => pending.set(String(lastId), resolve));
}

addEventListener("hashchange", () => location.hash && location.reload());
