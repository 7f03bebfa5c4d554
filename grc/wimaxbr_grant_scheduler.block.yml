id: wimaxbr_grant_scheduler
label: Grant Scheduler
category: '[WiMAX BR]/Base station'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: lead_frames
  label: Lead (frames)
  dtype: int
  default: '2'
  hide: part
- id: map_lead_frames
  label: UL-MAP lead (frames)
  dtype: int
  default: '1'
  hide: part
- id: backoff_start
  label: Backoff start (log2 frames)
  dtype: int
  default: '2'
  hide: part
- id: backoff_end
  label: Backoff end (log2 frames)
  dtype: int
  default: '6'
  hide: part
- id: collision_slots
  label: Slots for a collided code
  dtype: int
  default: '1'
  hide: part
- id: target_snr_db
  label: Target SNR (dB)
  dtype: real
  default: '14'
- id: pcap_path
  label: Capture file (pcap)
  dtype: file_save
  default: ''
  hide: part
- id: seed
  label: 'Seed (None: random)'
  dtype: raw
  default: 'None'
  hide: part
- id: bridge
  label: Ethernet switch
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: gains
  domain: stream
  dtype: complex
  vlen: ${ profile.br_code_count }
- label: uplink
  domain: stream
  dtype: complex
  vlen: ${ profile.uplink_symbols * profile.fft_size }
- id: pdu_in
  domain: message
  optional: true

outputs:
- label: payload
  domain: stream
  dtype: byte
  vlen: ${ 4096 }
- id: reports
  domain: message
  optional: true
- id: pdu_out
  domain: message
  optional: true
- id: lost
  domain: message
  optional: true

asserts:
- ${ 2 <= lead_frames <= 10 }
- ${ 1 <= collision_slots <= 16 }
- ${ 1 <= map_lead_frames <= 8 }
- ${ 0 <= backoff_start <= backoff_end <= 15 }
- ${ -10 <= target_snr_db <= 60 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.grant_scheduler(
        profile=${profile},
        lead_frames=${lead_frames},
        map_lead_frames=${map_lead_frames},
        backoff_start=${backoff_start},
        backoff_end=${backoff_end},
        collision_slots=${collision_slots},
        target_snr_db=${target_snr_db},
        pcap_path=${pcap_path},
        seed=${seed},
        bridge=${bridge},
    )
  callbacks:
  - set_target_snr_db(${target_snr_db})

documentation: |-
  Ranges stations, allocates a slot to each detected code, and grants the headers that come in
  those slots. reports: a dictionary for each frame.

  Lead: the answers to frame n go out in frame n + lead. UL-MAP lead must exceed the age, in
  frames, of the preamble that any subscriber uses. Stations are ranged to the target SNR per code
  and carrier. A code whose gain suggests two senders can be offered several slots, of which each
  picks one. Leave the seed None on the air, or stations cannot tell a restart.

  pdu_in takes packets of 1 to 1514 bytes, pdu_out gives those that arrive, and lost names those
  that were never confirmed. A PDU goes to the mac_address in its metadata, or else to every
  station. Ethernet switch learns where to send each frame, as TUNTAP PDU needs.

file_format: 1
