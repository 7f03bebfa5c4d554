import json
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect("tcp://127.0.0.1:5601")
socket.subscribe(b'{"type": "grant"')  # b"" gives every event.
while True:
    grant = json.loads(socket.recv())
    print(f"frame {grant['frame']}: {grant['bytes']} bytes for station {grant['cid']}")
