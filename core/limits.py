"""The most that BareEarth takes on. docs/files.md lists them for users."""

POINTS = 10_000_000_000
EXTENT = 100_000_000.0  # m from the origin; the Earth is 40,000 km round
DTM_CELLS = 1_000_000_000
RECORD_BYTES = 4096  # of one point
HEADER_BYTES = 256 * 2**20  # header and VLRs, which are held in memory; EVLRs may have any size
RECORDS = 100_000  # VLRs, and EVLRs
TEXT_LINE = 65_536  # characters
TEXT_COLUMNS = 256
POINTS_IN_MEMORY = 50_000_000  # for evaluate and compare, which hold whole clouds
UNPACKED_BYTES = 256 * 2**30  # of the cloud in a gzip or zip file
UNPACKED_RATIO = 100  # to its packed size; points pack to a third or a tenth
UNPACKED_FREELY = 32 * 2**20  # bytes beyond that ratio, so that small files pass
ARCHIVE_FILES = 10_000
PLY_HEADER_BYTES = 2**20
VPC_BYTES = 512 * 2**20  # its JSON is held in memory
