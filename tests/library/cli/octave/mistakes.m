% Errors and warnings reach the caller, in the caller's words.
H = [1i, 2; 3, 4i; 1, 1; 2, 1i];
call = @(varargin) cfsea_solve(H, 'aps', 2, 'noise_power', 1, varargin{:});
text = 'it''s "$HOME"; echo 100%s > made';
mistakes = {
    @() cfsea_solve(H, 'noise_power', 1), 'Give ''aps'''
    @() cfsea_solve(H, 'aps', 3), 'divides the 4 rows'
    @() call('seed'), 'pairs'
    @() call('aps', 2), 'given twice'
    @() call('refine', 'no'), 'true or false'
    @() call('problem', 'sum_power', 'power_cap', ones(2)), 'is L x N'
    @() call('snr_target', 3), 'snr_target has no meaning for problem mmf'
    @() call('serving', ones(1, 3)), 'serving has size (1, 3): Read as ap, it has size 3 along ap, where 2 is needed. See help'
    @() call('max_powr', 3), 'max_powr'
    @() call('solver', text), '"$HOME"; echo 100%s > made'
    @() call('command', 'no such program'), 'Give its full path'
};
for at = 1:size(mistakes, 1)
    message = '';
    try
        mistakes{at, 1}();
    catch problem
        message = problem.message;
    end
    assert(~isempty(strfind(message, mistakes{at, 2})), 'Expected "%s" in "%s"', mistakes{at, 2}, message);
end

printed = evalc('r = cfsea_solve([H(:, 1), zeros(4, 1)], ''aps'', 2, ''noise_power_dbm'', 4e-13, ''solver'', ''lowrank'');');
assert(r.status, {'infeasible'});
assert(r.W, zeros(4, 1));
assert(~isempty(strfind(printed, 'warning: noise_power_dbm is 4e-13 dBm')), printed);
assert(~isempty(strfind(printed, 'No beamformer for 1 of 1 samples')), printed);
disp('reached the end');
