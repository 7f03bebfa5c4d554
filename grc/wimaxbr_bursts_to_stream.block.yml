id: wimaxbr_bursts_to_stream
label: Bursts to Stream
category: '[WiMAX BR]/Simulation'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'

inputs:
- label: bursts
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import wimaxbr
  make: wimaxbr.bursts_to_stream(profile=${profile})

documentation: |-
  Lays timed bursts on one unbroken stream, with zeros between them. Put it between any of our
  transmitters and a block that ignores tx_time tags, such as a File Sink or a Channel Model.

  The stream starts with the frame of the first burst, and has an rx_time tag there.

file_format: 1
