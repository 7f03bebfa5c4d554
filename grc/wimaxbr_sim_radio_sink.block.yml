id: wimaxbr_sim_radio_sink
label: Sim Radio Sink
category: '[WiMAX BR]/Simulation'
flags: [python]

parameters:
- id: air
  label: Air
  dtype: raw
  default: 'wimaxbr_air_0'
  hide: part
- id: name
  label: Radio name
  dtype: string
  default: 'base-station'
- id: role
  label: Role
  dtype: string
  default: 'base-station'
  options: ['base-station', 'subscriber']
  option_labels: ['Base station', 'Subscriber']

inputs:
- label: in
  domain: stream
  dtype: complex

asserts:
- ${ len(name) > 0 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.sim_radio_sink(
        air=${air},
        name=${name},
        role=${role},
    )

documentation: |-
  Sends bursts on the simulated air. As for a USRP Sink, each starts with tx_time and packet_len
  tags.

file_format: 1
