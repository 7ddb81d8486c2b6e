// A relay between VS Code's window and its workspace, which can hold the window's answers back.

import { once } from "node:events";
import * as net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const HOST = "127.0.0.1";
const DELAY = 1000;

function connect(window: net.Socket, port: number, isDistant: () => boolean): void {
  const workspace = net.connect({ host: HOST, port, noDelay: true });
  workspace.pipe(window);
  let lastSent = Promise.resolve();
  window.on("data", (bytes) => {
    const due = isDistant() ? sleep(DELAY) : undefined;
    lastSent = Promise.all([lastSent, due]).then(() => {
      workspace.write(bytes);
    });
  });
  // Either side may hang up at any time.
  window.on("error", () => undefined);
  window.on("close", () => workspace.destroy());
  workspace.on("error", () => window.destroy());
}

/** Returns the relay's port. While `isDistant` holds, the window's answers come a second late. */
export async function relayTo(port: number, isDistant: () => boolean): Promise<number> {
  const relay = net.createServer({ noDelay: true }, (window) => {
    connect(window, port, isDistant);
  });
  relay.listen(0, HOST).unref();
  await once(relay, "listening");
  return (relay.address() as net.AddressInfo).port;
}
