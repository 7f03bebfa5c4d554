id: wimaxbr_profile
label: WiMAX Profile
category: '[WiMAX BR]/Settings'
flags: [show_id, python]

parameters:
- id: bandwidth_mhz
  label: Bandwidth (MHz)
  dtype: int
  default: '5'
  options: ['5', '10']
- id: downlink_symbols
  label: Downlink symbols
  dtype: int
  default: '29'
  hide: part
- id: perm_base
  label: UL_PermBase
  dtype: int
  default: '0'
- id: preamble_series
  label: Preamble series (hex)
  dtype: string
  default: ''
  hide: part
- id: segment
  label: Segment
  dtype: int
  default: '0'
  hide: part
- id: tile_permutation
  label: Tile permutation
  dtype: raw
  default: '()'
  hide: part
- id: br_symbol
  label: Request symbol
  dtype: int
  default: '0'
  hide: part
- id: br_subchannel
  label: First request subchannel
  dtype: int
  default: '0'
  hide: part
- id: br_code_count
  label: Request codes
  dtype: int
  default: '256'

asserts:
- ${ bandwidth_mhz in (5, 10) }
- ${ 26 <= downlink_symbols <= 35 }
- ${ 0 <= perm_base <= 127 }
- ${ 0 <= segment <= 2 }
- ${ 1 <= br_code_count <= 256 }

value: ${ wimaxbr.Profile(bandwidth_mhz, downlink_symbols, perm_base, preamble_series, segment, tile_permutation, br_symbol, br_subchannel, br_code_count) }

templates:
  imports: from gnuradio import wimaxbr
  var_make: |-
    self.${id} = ${id} = wimaxbr.Profile(
        bandwidth_mhz=${bandwidth_mhz},
        downlink_symbols=${downlink_symbols},
        perm_base=${perm_base},
        preamble_series=${preamble_series},
        segment=${segment},
        tile_permutation=${tile_permutation},
        br_symbol=${br_symbol},
        br_subchannel=${br_subchannel},
        br_code_count=${br_code_count},
    )

documentation: |-
  The air interface. A newly placed block follows it. If the canvas has several, give each block
  the id of its own.

  An empty preamble series or tile permutation selects the default of the bandwidth.

file_format: 1
