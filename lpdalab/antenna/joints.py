"""Which things hang together."""


def components(count: int, links: list[tuple[int, int]]) -> list[int]:
    """For each of `count` things, the lowest-numbered one that `links` connect it to."""
    parent = list(range(count))

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    for link in links:
        if parent[link[0]] != parent[link[1]]:
            low, high = sorted(map(root, link))
            parent[high] = low
    return [root(item) for item in range(count)]
