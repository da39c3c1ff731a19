import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

/** As strict as a user's project may be. The folder has no node_modules, so a client that imports anything fails. */
const OPTIONS = {
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  noUnusedLocals: true,
  verbatimModuleSyntax: true,
  erasableSyntaxOnly: true,
  skipDefaultLibCheck: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.NodeNext,
  lib: ['lib.es2022.d.ts', 'lib.dom.d.ts'],
  types: [],
};

/** Compiles files of `dir` to JavaScript beside them. Gives the errors, as `file:line: message`. */
export function compile(dir, ...files) {
  writeFileSync(join(dir, 'package.json'), '{"type": "module"}');
  const program = ts.createProgram(
    files.map((file) => join(dir, file)),
    OPTIONS,
  );
  program.emit();
  return ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
    const place = `${file?.fileName.slice(dir.length + 1)}:${file?.getLineAndCharacterOfPosition(start).line + 1}`;
    return `${place}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`;
  });
}

export function usesAny(text) {
  const holds = (node) => node.kind === ts.SyntaxKind.AnyKeyword || ts.forEachChild(node, holds);
  return Boolean(holds(ts.createSourceFile('client.ts', text, ts.ScriptTarget.ES2022)));
}
