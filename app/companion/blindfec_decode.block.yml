id: blindfec_decode
label: Blind FEC Decoder
category: '[blindfec]'
flags: [python]

parameters:
-   id: type
    label: Input Type
    dtype: enum
    options: [byte, float]
    option_labels: ['Bits (one a byte)', 'Soft symbols (float)']
    option_attributes:
        soft: ['False', 'True']
    hide: part
-   id: wait
    label: When Behind
    dtype: enum
    options: ['True', 'False']
    option_labels: ['Wait (files)', 'Drop (radios)']
-   id: arguments
    label: Options
    dtype: string
    default: ''

inputs:
-   domain: stream
    dtype: ${ type }

outputs:
-   domain: message
    id: frames
-   domain: message
    id: events
    optional: true

templates:
    imports: |-
        import sys
        sys.path.append(@FOLDER@)
        import blindfec_block
    make: |-
        blindfec_block.Decode(@COMMAND@, ${type.soft}, ${wait}, ${arguments})

documentation: |-
    Finds the error-correcting code in a stream of demodulated bits or soft symbols (positive means 1), and decodes it.

    Each frame leaves as a PDU of bytes, beginning with those that came before the code was known.

    Options are those of "blindfec decode", such as: --code link.json --keep-failed

file_format: 1
