"""Lists the sets that have an error, as of the signer's last commit."""

import heapq
from itertools import islice

from congruo_schemas.pieces import IdsQuery
from congruo_service.queries.fetch_errors import ErrorsReply
from congruo_service.signer.home import ERROR, ERROR_COUNT
from congruo_service.state.committed import CommittedRows


async def list_errors(shown: CommittedRows, query: IdsQuery) -> ErrorsReply:
    with shown.reading(query.partitions) as (store, _, _):
        start = ERROR + query.after.encode() + b"\0"
        rows = heapq.merge(*(store.scan(each, ERROR, start) for each in query.partitions))
        return ErrorsReply(
            sets=[
                (key.removeprefix(ERROR).decode(), code.decode())
                for key, code in islice(rows, query.limit)
            ],
            total=sum(int(store.get(each, ERROR_COUNT) or 0) for each in query.partitions),
        )
