id: wimaxbr_code_transmitter
label: Code Transmitter
category: '[WiMAX BR]/Simulation'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: codes
  label: Codes
  dtype: int_vector
  default: '[3, 17, 200]'
- id: frames
  label: 'Frames (0: no end)'
  dtype: int
  default: '0'

outputs:
- label: bursts
  domain: stream
  dtype: complex

asserts:
- ${ frames >= 0 }

templates:
  imports: from gnuradio import wimaxbr
  make: wimaxbr.code_transmitter(profile=${profile}, codes=${codes}, frames=${frames})
  callbacks:
  - set_codes(${codes})

documentation: |-
  A test signal for a receiver: in every frame, the preamble and a request symbol with these codes.
  It needs no base station.

  Its bursts have tx_time and packet_len tags, from time 0. Follow it with Bursts to Stream.

file_format: 1
