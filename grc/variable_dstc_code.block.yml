id: variable_dstc_code
label: DSTC Code
category: '[DSTC]'
flags: [show_id, python]

parameters:
-   id: spec
    label: Code
    dtype: string
    default: multihop:relays=2x2,mod=qpsk

value: ${ dstc.Code(spec) }

asserts:
- ${ dstc.Code(spec) is not None }

templates:
    imports: from gnuradio import dstc
    var_make: self.${id} = ${id} = dstc.Code(${spec})

documentation: |-
    Defines a code once. Give its ID to every other DSTC block, so that source, relays and destination agree.

    Code: family:key=value,... Lists use /. For example:
      algebraic:tx=2,relays=2,rx=2,mod=qpsk
      multihop:relays=2x2,mod=16qam
      cyclic:relays=3,order=8
      trellis:gens=5/7
      permutation:pairs=pc2,length=6,rx=2
      custom:file=my_code.txt

    Other blocks can use its facts: code.tx and code.rx (antennas), code.relays (size of each stage), code.block_length and code.frame_length (samples), code.block_bits (bits) and code.frame_bytes (bytes).

    The code cannot change while the flowgraph runs.

file_format: 1
