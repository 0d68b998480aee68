"""Finds the line of each key in a valid TOML text, which `tomllib` does not tell."""

import re
import tomllib

KeyPath = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''"""(?:[^"\\]+|\\.|"(?!""))*+"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*+"|\'[^\']*\'|#[^\n]*|[\[\]{}=,.]|\n\s*'''
    r"""|[^\s\[\]{}=,.#"']+""",
    re.DOTALL,
)


def locate(text: str) -> dict[KeyPath, int]:
    return _Scanner(text).scan()


class _Scanner:
    def __init__(self, text: str) -> None:
        self.tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if token[0] == "\n":
                if self.tokens and self.tokens[-1][0] != "\n":
                    self.tokens.append(("\n", line))
            elif token[0] != "#":
                self.tokens.append((token, line))
            line += token.count("\n")
        self.tokens.reverse()
        self.lines: dict[KeyPath, int] = {}
        self.arrays: dict[KeyPath, int] = {}

    def scan(self) -> dict[KeyPath, int]:
        table: KeyPath = ()
        while self._skip("\n"):
            if self._take("["):
                table = self._header()
            else:
                self._pair(table)
        return self.lines

    def _take(self, token: str) -> bool:
        found = self.tokens[-1][0] == token
        if found:
            self.tokens.pop()
        return found

    def _skip(self, *tokens: str) -> bool:
        while self.tokens and self.tokens[-1][0] in tokens:
            self.tokens.pop()
        return bool(self.tokens)

    def _key(self, path: KeyPath) -> KeyPath:
        while True:
            token, line = self.tokens.pop()
            if token[0] in "\"'":
                token = tomllib.loads(f"key = {token}")["key"] if "\\" in token else token[1:-1]
            path += (token,)
            self.lines.setdefault(path, line)
            if not self._take("."):
                return path
            if path in self.arrays:
                path += (self.arrays[path],)

    def _header(self) -> KeyPath:
        is_array, line = self._take("["), self.tokens[-1][1]
        path = self._key(())
        if is_array:
            self.arrays[path] = self.arrays.get(path, -1) + 1
            path += (self.arrays[path],)
        self.lines[path] = line
        self._skip("]")
        return path

    def _pair(self, table: KeyPath) -> None:
        path = self._key(table)
        self._take("=")
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        if self._take("["):
            index = 0
            while self._skip("\n", ",") and not self._take("]"):
                self.lines[(*path, index)] = self.tokens[-1][1]
                self._value((*path, index))
                index += 1
        elif self._take("{"):
            while self._skip("\n", ",") and not self._take("}"):
                self._pair(path)
        else:
            while self.tokens[-1][0] not in ("\n", ",", "]", "}"):
                self.tokens.pop()
