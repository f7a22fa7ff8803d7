"""A process that takes a recording's messages and does nothing with them but read the header."""

import json

import zmq

from edge.heap import keep_heap


def main() -> None:
    """Set up as the daemon is. The recording comes twice, the first time to warm up."""
    keep_heap()
    with zmq.Context() as context, context.socket(zmq.PULL) as frames:
        frames.rcvhwm, frames.rcvtimeo = 32, 60_000
        frames.bind("tcp://127.0.0.1:*")
        print(frames.getsockopt_string(zmq.LAST_ENDPOINT), flush=True)
        for _ in range(2):
            while json.loads(frames.recv(copy=False).bytes)["type"] != "end":
                if frames.rcvmore:
                    frames.recv(copy=False)
            print("done", flush=True)


if __name__ == "__main__":
    main()
