id: wimaxbr_air
label: Simulated Air
category: '[WiMAX BR]/Simulation'
flags: [show_id, python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: clocks
  label: Clocks
  dtype: string
  default: 'free'
  options: ['free', 'shared', 'ideal']
  option_labels: ['free', 'shared', 'ideal']
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: '2.3e9'
- id: speed_m_per_s
  label: Top speed (m/s)
  dtype: real
  default: '0.5'
- id: mobility
  label: Mobility
  dtype: string
  default: 'uniform'
  options: ['uniform', 'paper']
  option_labels: ['Up to the top speed', 'The paper: 0 to 20 m/s']
- id: preamble_snr_db
  label: Preamble SNR (dB)
  dtype: real
  default: '30'
  hide: part
- id: max_distance_m
  label: Cell radius (m)
  dtype: real
  default: '3000'
  hide: part
- id: path_loss_spread_db
  label: Path loss spread (dB)
  dtype: real
  default: '20'
  hide: part

asserts:
- ${ seed >= 0 }
- ${ 5e7 <= carrier_hz <= 7e9 }
- ${ 0 <= speed_m_per_s <= 100 }

value: ${ wimaxbr.Air(wimaxbr.Scenario(profile, seed, clocks, carrier_hz, speed_m_per_s, preamble_snr_db, max_distance_m, path_loss_spread_db, mobility)) }

templates:
  imports: from gnuradio import wimaxbr
  # Companion orders variables by the ids in their code, so the comment puts the profiles first.
  var_make: |-
    % for block in profile._param.parent_flowgraph.iter_enabled_blocks():
    % if block.key == 'wimaxbr_profile':
    # This comes after ${block.name}
    % endif
    % endfor
    self.${id} = ${id} = wimaxbr.Air(wimaxbr.Scenario(
        profile=${profile},
        seed=${seed},
        clocks=${clocks},
        carrier_hz=${carrier_hz},
        speed_m_per_s=${speed_m_per_s},
        preamble_snr_db=${preamble_snr_db},
        max_distance_m=${max_distance_m},
        path_loss_spread_db=${path_loss_spread_db},
        mobility=${mobility},
    ))

documentation: |-
  One simulated cell. Give its id as the Air of every simulated radio and crowd.

  Clocks: free gives each radio its own crystal, shared locks them to one reference, and ideal
  removes every flaw of the radios. A seed repeats exactly.

file_format: 1
