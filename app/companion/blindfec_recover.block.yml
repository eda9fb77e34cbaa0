id: blindfec_recover
label: Blind FEC Recovery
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
    id: events
    optional: true

templates:
    imports: |-
        import sys
        sys.path.append(@FOLDER@)
        import blindfec_block
    make: |-
        blindfec_block.Recover(@COMMAND@, ${type.soft}, ${wait}, ${arguments})

documentation: |-
    Finds the error-correcting code in a stream of demodulated bits or soft symbols (positive means 1).

    Each event leaves as a PDU: the vector holds its JSON, and the metadata its plain fields.
    The result is printed to the console when the flowgraph ends.

    Options are those of "blindfec recover", such as: --length 64:256 --alist code.alist

file_format: 1
