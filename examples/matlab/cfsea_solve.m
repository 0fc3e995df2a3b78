function r = cfsea_solve(H, varargin)
%CFSEA_SOLVE Multicast beamformers from cfsea, in one call.
%   r = cfsea_solve(H, 'aps', L, 'noise_power', 1, 'groups', g, 'solver', 'lowrank')
%
%   H is LN x K, or LN x K x samples, with the antennas stacked AP by AP.
%   User k receives H(:, k)' * w. 'aps' and a noise power are required.
%
%   Options with numbers. Each may have the samples as one more, last axis.
%     noise_power, snr_target, weights   one value, or K
%     groups                             K labels
%     group_weights                      G, in the order of the sorted labels
%     max_power                          one value, or L, or LN with budget 'antenna'
%     power_cap                          one value, or L, or LN
%     serving                            G x L, a mask
%     cancelled                          K x G, a mask
%     error_covariance                   N x N x L x K, or variances: L x K, K or one
%                                        With one AP, N x N x K will do
%   Powers are in watts, and targets are linear. There are also noise_power_dbm,
%   max_power_dbm, power_cap_dbm and snr_target_db.
%
%   Other options. [] leaves any option at its default.
%     problem                            'mmf', 'qos', 'sum_power' or 'sum_rate'
%     budget                             'ap', 'antenna' or 'total'
%     solver, seed, time_limit, workers, and a solver's settings, such as effort
%     refine, conjugate, skip_blocked_users    true or false
%     command                            the path of the cfsea program
%
%   r.W is LN x G x samples. r.snr, r.spectral_efficiency and r.ap_power have a
%   column per sample. r.objective, r.bound, r.gap, r.runtime, r.blocked_users and
%   the cells r.status and r.message have an entry per sample.
%
%   This was tested in GNU Octave. MATLAB itself is untried. See docs/matlab.md.

if ~isnumeric(H) || isempty(H) || ndims(H) > 3
    fail('H must be a numeric array, LN x K or LN x K x samples.');
end
options = parsed(varargin);
sizes = sizes_of(H, options);
program = 'cfsea';
if isfield(options, 'command')
    program = as_text('command', options.command);
    options = rmfield(options, 'command');
end
[data, flags] = request(options, sizes);
data.H = double(full(H));

folder = new_folder();
cleanup = onCleanup(@() remove_folder(folder));
source = fullfile(folder, 'channels.mat');
destination = fullfile(folder, 'beamformers.mat');
save(source, '-v7', '-struct', 'data');
words = {program, 'solve', source, '--variable=H', '--axes=ap*antenna,user,sample', ['--output=' destination]};
[status, output] = system([strjoin(cellfun(@quoted, [words, flags], 'UniformOutput', false), ' ') ' 2>&1']);

output = strrep(output, source, 'the input');
pass_on_warnings(output);
% A problem without any solution is a result, as in the library.
none_solved = status == 1 && ~isempty(strfind(output, 'error: No sample was solved.'));
if status ~= 0 && ~none_solved
    pass_on_error(program, status, output);
end
r = results(load(destination), sizes);
warn_of_unsolved(r);
end


function fail(varargin)
error('cfsea:input', varargin{:});
end


function text = as_text(name, value)
if isstring(value) && isscalar(value)
    value = char(value);
end
if ~ischar(value) || size(value, 1) ~= 1 || any(double(value) < 32)
    fail('%s must be one line of text.', name);
end
text = value;
end


function options = parsed(pairs)
if mod(numel(pairs), 2) ~= 0
    fail('After H, give pairs of a name and a value, such as ''aps'', 9.');
end
options = struct();
names = {};
for at = 1:2:numel(pairs)
    name = as_text('The name of an option', pairs{at});
    if ~isvarname(name)
        fail('''%s'' is no option. Names are written like noise_power.', name);
    end
    if any(strcmp(name, names))
        fail('%s is given twice.', name);
    end
    names{end + 1} = name;
    value = pairs{at + 1};
    if ~(isnumeric(value) && isequal(size(value), [0, 0]))
        options.(name) = value;
    end
end
end


function sizes = sizes_of(H, options)
if ~isfield(options, 'aps')
    fail('Give ''aps'', the number of APs whose antennas are stacked in the %d rows of H.', size(H, 1));
end
aps = options.aps;
if ~isnumeric(aps) || ~isscalar(aps) || ~isreal(aps) || aps < 1 || aps ~= round(aps) || mod(size(H, 1), double(aps)) ~= 0
    fail('aps must be a whole number that divides the %d rows of H. H is LN x K, with a column per user.', size(H, 1));
end
sizes = struct('aps', double(aps), 'antennas', size(H, 1) / double(aps), 'users', size(H, 2), 'samples', size(H, 3));
sizes.groups = 1;
if isfield(options, 'groups') && (isnumeric(options.groups) || islogical(options.groups))
    sizes.groups = numel(unique(options.groups));
end
end


function [data, flags] = request(options, sizes)
% Arrays travel in the file, and all else as flags.
data = struct();
flags = {};
names = fieldnames(options);
for at = 1:numel(names)
    name = names{at};
    value = options.(name);
    flag = ['--' strrep(name, '_', '-')];
    switch name
        case {'noise_power', 'noise_power_dbm', 'snr_target', 'snr_target_db', 'weights', 'groups', ...
              'group_weights', 'max_power', 'max_power_dbm', 'power_cap', 'power_cap_dbm', ...
              'serving', 'cancelled', 'error_covariance'}
            if ~(isnumeric(value) || islogical(value)) || isempty(value)
                fail('%s must be an array of numbers.', name);
            end
            data.(name) = full(value);
            if islogical(value) && strcmp(name, 'groups')
                data.groups = double(data.groups);
            end
            flags{end + 1} = [flag '=' name axes_of(name, value, sizes, options)];
        case {'problem', 'budget', 'solver'}
            flags{end + 1} = [flag '=' as_text(name, value)];
        case {'aps', 'seed', 'time_limit', 'workers'}
            flags{end + 1} = [flag '=' single_value(name, value)];
        case {'refine', 'conjugate', 'skip_blocked_users'}
            if ~isequal(value, true) && ~isequal(value, false)
                fail('%s must be true or false.', name);
            end
            if value
                flags{end + 1} = flag;
            end
        otherwise
            flags{end + 1} = ['--set=' name '=' single_value(name, value)];
    end
end
end


function text = single_value(name, value)
if islogical(value) && isscalar(value)
    text = mat2str(value);
elseif isnumeric(value) && isscalar(value) && isreal(value)
    text = sprintf('%.17g', value);
elseif ischar(value) || isstring(value)
    text = as_text(name, value);
else
    fail('%s takes no array, or is no option. See help cfsea_solve.', name);
end
end


function suffix = axes_of(name, value, sizes, options)
% The :AXES that follows a variable's name. cfsea checks the sizes against H.
if isscalar(value)
    suffix = '';
    return
end
if is_one_value_per_sample(value, sizes) && ~strcmp(name, 'error_covariance')
    suffix = ':sample';
    return
end
stacked = sizes.aps * sizes.antennas;
switch regexprep(name, '_dbm?$', '')
    case 'group_weights'
        names = vector_axes(value, 'group', sizes.groups, sizes);
    case 'max_power'
        if isfield(options, 'budget') && strcmp(options.budget, 'antenna')
            names = vector_axes(value, 'ap*antenna', stacked, sizes);
        elseif isfield(options, 'budget') && strcmp(options.budget, 'total')
            names = 'sample';
        else
            names = vector_axes(value, 'ap', sizes.aps, sizes);
        end
    case 'power_cap'
        names = cap_axes(name, value, sizes);
    case 'serving'
        if sizes.groups == 1 && ismatrix(value)
            names = vector_axes(value, 'ap', sizes.aps, sizes);
        else
            names = with_samples(value, 'group,ap', 2);
        end
    case 'cancelled'
        names = with_samples(value, 'user,group', 2);
    case 'error_covariance'
        names = covariance_axes(value, sizes);
    otherwise
        names = vector_axes(value, 'user', sizes.users, sizes);
end
suffix = [':' names];
end


function found = is_one_value_per_sample(value, sizes)
found = isequal(size(value), [1, 1, sizes.samples]);
end


function names = with_samples(value, names, count)
if ndims(value) > count
    names = [names ',sample'];
end
end


function names = vector_axes(value, names, count, sizes)
if ~isvector(value) || (count == 1 && sizes.samples > 1)
    names = [names ',sample'];
end
end


function names = cap_axes(name, value, sizes)
stacked = sizes.aps * sizes.antennas;
if sizes.antennas > 1 && sizes.aps > 1 && isequal(size(value), [sizes.aps, sizes.antennas])
    fail(['%s is L x N. For a cap per antenna, stack it like a column of H: reshape(cap.'', [], 1). ' ...
          'For a cap per AP and sample, make it L x 1 x samples.'], name);
end
is_stacked = size(value, 1) == stacked || (isvector(value) && numel(value) == stacked);
if sizes.antennas > 1 && is_stacked
    names = vector_axes(value, 'ap*antenna', stacked, sizes);
else
    names = vector_axes(value, 'ap', sizes.aps, sizes);
end
end


function names = covariance_axes(value, sizes)
% size() gives 1 for a trailing axis that was dropped.
shape = [size(value, 1), size(value, 2), size(value, 3), size(value, 4)];
has_all_axes = isequal(shape, [sizes.antennas, sizes.antennas, sizes.aps, sizes.users]);
lacks_the_ap = sizes.aps == 1 && ndims(value) <= 4 && isequal(shape(1:3), [sizes.antennas, sizes.antennas, sizes.users]);
if lacks_the_ap && ~has_all_axes
    names = with_samples(value, 'antenna,antenna,user', 3);
elseif has_all_axes || ndims(value) > 3
    names = with_samples(value, 'antenna,antenna,ap,user', 4);
elseif is_one_value_per_sample(value, sizes)
    names = 'sample';
elseif isvector(value) && numel(value) == sizes.users
    names = 'user';
else
    names = with_samples(value, 'ap,user', 2);
end
end


function word = quoted(text)
if ~ispc
    word = ['''' strrep(text, '''', '''\''''') ''''];
elseif any(ismember(text, '"%!')) || text(end) == '\'
    fail('Windows cannot pass %s to a program unchanged. Avoid ", %% and !, and a \\ at the end.', text);
else
    word = ['"' text '"'];
end
end


function folder = new_folder()
folder = tempname();
[made, message] = mkdir(folder);
if ~made
    error('cfsea:failed', 'Cannot make the temporary folder %s: %s', folder, message);
end
end


function remove_folder(folder)
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
rmdir(folder, 's');
end


function text = with_our_names(text)
% cfsea speaks of --noise-power, where the caller wrote noise_power.
[flags, between] = regexp(text, '(?<![\w''-])--[a-z][a-z-]*', 'match', 'split');
text = between{1};
for at = 1:numel(flags)
    text = [text strrep(flags{at}(3:end), '-', '_') between{at + 1}];
end
% Here an array has its option's name, and its axes are fixed.
text = regexprep(text, '^(\w+) is \w+ of shape', '$1 has size');
text = regexprep(text, '(Its axes can be|If their imaginary parts).*', 'See help cfsea_solve.');
end


function pass_on_warnings(output)
found = regexp(output, 'warning: ([^\r\n]*)', 'tokens');
for at = 1:numel(found)
    warning('cfsea:input', '%s', with_our_names(found{at}{1}));
end
end


function pass_on_error(program, status, output)
found = regexp(output, 'error: ([^\r\n]*)', 'tokens', 'once');
if status == 2 && ~isempty(found)
    fail('%s', with_our_names(found{1}));
end
advice = '';
if any(status == [126, 127, 9009])
    advice = ' Give its full path as ''command'', such as /home/me/cfsea/.venv/bin/cfsea.';
end
error('cfsea:failed', 'The program %s failed with status %d.%s\n%s', program, status, advice, strtrim(output));
end


function r = results(saved, sizes)
r.W = reshape(saved.w_stacked, sizes.aps * sizes.antennas, [], sizes.samples);
for name = {'snr', 'spectral_efficiency', 'ap_power'}
    r.(name{1}) = saved.(name{1}).';
end
for name = {'objective', 'bound', 'gap', 'runtime', 'status', 'message'}
    r.(name{1}) = reshape(saved.(name{1}), 1, []);
end
r.blocked_users = double(reshape(saved.blocked_users, 1, []));
if isfield(saved, 'group_labels')
    r.group_labels = double(reshape(saved.group_labels, 1, []));
end
r.problem = saved.problem;
r.solver = saved.solver;
end


function warn_of_unsolved(r)
unsolved = find(ismember(r.status, {'infeasible', 'not_found'}));
if ~isempty(unsolved)
    first = unsolved(1);
    warning('cfsea:unsolved', 'No beamformer for %d of %d samples: r.W is zero there. r.message{%d} is: %s', ...
            numel(unsolved), numel(r.status), first, r.message{first});
end
end
