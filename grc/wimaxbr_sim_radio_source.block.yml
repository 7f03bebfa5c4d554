id: wimaxbr_sim_radio_source
label: Sim Radio Source
category: '[WiMAX BR]/Simulation'
flags: [python, throttle]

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
- id: snr_db
  label: 'SNR (dB; None: standard)'
  dtype: raw
  default: 'None'
  hide: part

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ len(name) > 0 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.sim_radio_source(
        air=${air},
        name=${name},
        role=${role},
        snr_db=${snr_db},
    )
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  What a radio on the simulated air receives, with the rx_time tag of a USRP Source. Give its Sim
  Radio Sink the same name and role. A subscriber's radio with no sink only listens.

  SNR sets the noise under one carrier at the nominal level.

file_format: 1
