"""A process that takes a recording's messages and does nothing with them but read the header."""

import json

import zmq


def main() -> None:
    with zmq.Context() as context, context.socket(zmq.PULL) as frames:
        frames.rcvhwm = 32
        frames.bind("tcp://127.0.0.1:*")
        print(frames.getsockopt_string(zmq.LAST_ENDPOINT), flush=True)
        frames.rcvtimeo = 60_000
        while json.loads(frames.recv_multipart(copy=False)[0].bytes)["type"] != "end":
            pass
        print("done", flush=True)


if __name__ == "__main__":
    main()
