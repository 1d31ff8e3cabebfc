"""Writers of REMETA's, regenie's and SAIGE's LD files, from genotypes."""

import struct
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

TAG = b"remetaLD.v1.1"


@dataclass
class Gene:
    name: str
    ids: list  # chrom:pos:ref:alt: the gene's variants, then its buffer variants
    genotypes: np.ndarray  # ALT counts, people by variants
    n_buffer: int = 0

    @property
    def r(self):
        centred = self.genotypes - self.genotypes.mean(axis=0)
        spread = np.sqrt((centred**2).sum(axis=0))
        spread[spread == 0] = 1
        return centred.T @ centred / np.outer(spread, spread)


def write_bgzf(path, data, block_size=0xFF00):
    """Returns the function from a place in `data` to its virtual offset."""
    packed, starts = b"", []
    for piece in [data[at : at + block_size] for at in range(0, len(data), block_size)] + [b""]:
        body = zlib.compress(bytes(piece), wbits=-15)
        starts.append(len(packed))
        packed += bytes.fromhex("1f8b08040000000000ff060042430200")
        packed += struct.pack("<H", len(body) + 25) + body
        packed += struct.pack("<II", zlib.crc32(piece), len(piece))
    Path(path).write_bytes(packed)
    return lambda at: starts[at // block_size] << 16 | at % block_size


def _floats(values):
    return np.asarray(values, "<f4").tobytes()


def _stored(r, float_size):
    """As REMETA stores it, with its overflow."""
    if float_size == 4:
        return _floats(r)
    whole = 0 if np.float32(r) == 1 else round(r * 2 ** (8 * float_size - 1))
    return (whole % 256**float_size).to_bytes(float_size, "little")


def write_remeta_ld(prefix, genes, float_size=1, min_r2=1e-4, block_size=0xFF00):
    """`genes` is a list of `Gene`. Returns the prefix."""
    data, buffer = bytearray(TAG), bytearray(TAG + struct.pack("<i", float_size))
    keys, places, written = {}, [], set()
    for gene in genes:
        r, variances = gene.r, gene.genotypes.var(axis=0)
        k = gene.n_buffer
        m = len(gene.ids) - k
        pairs = np.argwhere(np.tril((r**2 >= min_r2) & (r != 0), -1)).tolist()
        own = [keys.setdefault(name, len(keys)) for name in gene.ids[m:]]
        places.append((len(data), len(buffer) + 4, gene.ids[:m], gene.ids[m:]))
        inside = [struct.pack("<iif", i, j, r[i, j]) for i, j in pairs if i < m]
        data += struct.pack("<3i", m, len(inside), 0) + _floats(variances[:m]) + b"".join(inside)
        across = [
            struct.pack("<ii", j, i - m) + _stored(r[i, j], float_size)
            for i, j in pairs
            if j < m <= i
        ]
        data += struct.pack("<3if", m, k, len(across), min_r2) + _floats(variances[m:])
        data += struct.pack(f"<{k + 1}i", *own, len(genes)) + b"".join(across)
        rows = {}
        for i, j in pairs:
            if j >= m and (pair := tuple(sorted((own[i - m], own[j - m])))) not in written:
                written.add(pair)
                entry = struct.pack("<i", pair[1]) + _stored(r[i, j], float_size)
                rows.setdefault(pair[0], []).append(entry)
        buffer += struct.pack("<2i", -3, -1)
        for key, entries in reversed(rows.items()):
            buffer += struct.pack("<3i", -2, len(entries), key) + b"".join(entries)
    in_genes = write_bgzf(f"{prefix}.remeta.gene.ld", data, block_size)
    in_buffer = write_bgzf(f"{prefix}.remeta.buffer.ld", buffer, block_size)
    index = "".join(
        f"{gene.name}\t{in_genes(at)}\t{in_buffer(segment)}\t{','.join(ids)}\t{','.join(around)}\n"
        for gene, (at, segment, ids, around) in zip(genes, places, strict=True)
    )
    write_bgzf(f"{prefix}.remeta.ld.idx.gz", index.encode())
    return Path(prefix)


def write_regenie_ld(prefix, genes, sparse=False, min_r=1e-4, block_size=0xFF00):
    data, places = bytearray(struct.pack("<i", len(genes[0].genotypes))), []
    for gene in genes:
        to_minor = np.where(gene.genotypes.mean(axis=0) > 1, -1, 1)
        m, r = len(gene.ids), gene.r * np.outer(to_minor, to_minor)
        variances = gene.genotypes.var(axis=0) * len(gene.genotypes)
        places.append(len(data))
        if sparse:
            data += b"s" + struct.pack("<if", m, min_r) + _floats(variances)
            for i, j in np.argwhere(np.tril(np.abs(r) > min_r, -1)):
                data += struct.pack("<iif", i, j, r[i, j])
            data += struct.pack("<iif", -1, -1, 0)
        else:
            covariances = r * np.sqrt(np.outer(variances, variances))
            data += b"d" + struct.pack("<ii", m, 0) + _floats(covariances[np.tril_indices(m)])
    offset = write_bgzf(f"{prefix}.rg.ld", data, block_size)
    index = "".join(
        f"{gene.name}\t{offset(at)}\t{','.join(gene.ids)}\n"
        for gene, at in zip(genes, places, strict=True)
    )
    write_bgzf(f"{prefix}.rg.ld.idx.gz", index.encode())
    return Path(prefix)


def write_saige_ld(prefix, genes, release="1.1.3"):
    """1.1.3 writes whole matrices, 1.3.2 their lower triangles, and 1.3.3 those in one file."""
    lines = ["CHR\tPOS\tMajor_Allele\tMinor_Allele\tMAC\tN\tMissing_rate\tSet\tIndex\n"]
    joint, index = [], [f"0 {2**32 - 1} NO_MARKERS\n"]
    for gene in genes:
        flipped = gene.genotypes.mean(axis=0) > 1
        dosages = np.where(flipped, 2 - gene.genotypes, gene.genotypes)
        for row, name in enumerate(gene.ids):
            chrom, pos, *alleles = name.split(":")
            alleles = alleles[::-1] if flipped[row] else alleles
            fields = [chrom, pos, *alleles, dosages[:, row].sum(), len(dosages), 0, gene.name, row]
            lines.append("\t".join(map(str, fields)) + "\n")
        products = dosages.astype(int).T @ dosages.astype(int)
        is_written = products != 0
        if release == "1.1.3":
            is_written[-1, -1] = True
        else:
            is_written = np.tril(is_written)
        cells = [f"{i} {j} {products[i, j]}\n" for j, i in np.argwhere(is_written.T)]
        index.append(f"{len(joint)} {len(joint) + len(cells) - 1} {gene.name}\n")
        joint += cells
        if release != "1.3.3":
            Path(f"{prefix}_{gene.name}.txt").write_text("".join(cells))
    if release == "1.3.3":
        Path(f"{prefix}.LDmat.txt").write_text("".join(joint))
        Path(f"{prefix}.index.txt").write_text("".join(index))
    Path(f"{prefix}.marker_info.txt").write_text("".join(lines))
    return Path(prefix)
