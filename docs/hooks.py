"""For MkDocs: the README is the home page, and links that leave docs/ become plain text.

A comment `<!-- source: FILE -->` becomes that file's code.
"""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

DOCS = Path(__file__).resolve().parent


def on_files(files: Any, config: Any) -> Any:
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    readme = re.sub(r"\]\((?!https:|#)", "](../", readme).replace("](../docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def kept_if_inside(link: re.Match[str]) -> str:
        target = (DOCS / page.file.src_uri).parent / link[2]
        return link[0] if target.resolve().is_relative_to(DOCS) else link[1]

    def code_of(comment: re.Match[str]) -> str:
        return f"```python\n{(DOCS.parent / comment[1]).read_text(encoding='utf-8')}```"

    markdown = re.sub(r"\[([^\]]*)\]\((\.\./[^)]*)\)", kept_if_inside, markdown)
    return re.sub(r"<!-- source: (\S+) -->", code_of, markdown)
